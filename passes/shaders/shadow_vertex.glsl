// The vertex stage of shadow casters, with or without SKINNED and MORPHED.

#include "placement.glsl"

layout(set = 0, binding = 0) uniform ShadowMap {
    // Multiplied from the left.
    mat4 clip_from_world;
};

layout(location = 3) in vec4 uvs;
layout(location = 4) in vec4 color;

layout(location = 0) out vec4 out_uvs;
layout(location = 1) out float out_alpha;

void main() {
    vec3 world = vec4(morphed(position, POSITIONS), 1.0) * PLACEMENT(transforms);
    gl_Position = vec4(world, 1.0) * clip_from_world;
    out_uvs = uvs;
    out_alpha = color.a;
}
