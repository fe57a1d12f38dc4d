// Where a mesh's vertex is, with or without SKINNED.

// The rows of each object's matrix, or of one matrix for each of its joints. A draw's first
// instance says where its own start.
layout(set = 0, binding = 1) readonly buffer Transforms {
    mat3x4 transforms[];
};

layout(location = 0) in vec3 position;

#ifdef SKINNED
layout(location = 5) in uvec4 joints;
layout(location = 6) in vec4 weights;
#define JOINT(matrices, n) matrices[joints[n] + uint(gl_InstanceIndex)] * weights[n]
#define PLACEMENT(matrices) (JOINT(matrices, 0) + JOINT(matrices, 1) + JOINT(matrices, 2) + JOINT(matrices, 3))
#else
#define PLACEMENT(matrices) matrices[gl_InstanceIndex]
#endif

// The motion pass finds what the G-buffer shows by testing for equal depth.
invariant gl_Position;
