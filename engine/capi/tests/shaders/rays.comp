#version 460
#extension GL_EXT_ray_query : require

layout(local_size_x = 6) in;
layout(binding = 0) uniform accelerationStructureEXT scene;
layout(binding = 1) writeonly buffer Hits { uint hits[]; };

void main() {
    rayQueryEXT ray;
    rayQueryInitializeEXT(ray, scene, 0, 255, vec3(gl_LocalInvocationIndex + 0.5, 0.1, -1), 0, vec3(0, 0, 1), 9);
    while (rayQueryProceedEXT(ray)) {}
    bool is_hit = rayQueryGetIntersectionTypeEXT(ray, true) != 0;
    hits[gl_LocalInvocationIndex] = is_hit ? rayQueryGetIntersectionInstanceCustomIndexEXT(ray, true) : 0;
}
