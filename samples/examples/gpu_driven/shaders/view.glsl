// The camera, and the scene behind its addresses.
#extension GL_EXT_buffer_reference : require

const uint VERTICES = 48;
const float NEAR = 0.5;

struct Instance {
    vec3 base;
    uint shape;
    vec3 scale;
    uint material;
};

layout(buffer_reference, std430) readonly buffer Instances { Instance at[]; };
layout(buffer_reference, std430, buffer_reference_align = 4) readonly buffer Floats { float at[]; };

layout(binding = 0) uniform View {
    vec3 eye, right, down, forward;
    layout(offset = 64) Instances instances;
    Floats vertices;
    uvec2 size;
    uint count;
    bool culls;
} view;

// Depth is 1 at the near plane, and 0 at infinity.
vec4 project(vec3 point) {
    precise vec3 to = point - view.eye;
    precise vec4 clip = vec4(dot(to, view.right), dot(to, view.down), NEAR, dot(to, view.forward));
    return clip;
}
