#version 460
#extension GL_GOOGLE_include_directive : require
#extension GL_EXT_ray_query : require
#include "light.glsl"

layout(binding = 4) uniform accelerationStructureEXT valley;

bool is_shadowed(vec3 point) {
    rayQueryEXT ray;
    rayQueryInitializeEXT(ray, valley, gl_RayFlagsTerminateOnFirstHitEXT, 0xff, point, 0.0, SUN, 200.0);
    while (rayQueryProceedEXT(ray)) {}
    return rayQueryGetIntersectionTypeEXT(ray, true) != gl_RayQueryCommittedIntersectionNoneEXT;
}
