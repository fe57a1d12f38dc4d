// Where a mesh's vertex is, with or without SKINNED and MORPHED.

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

const uint POSITIONS = 0u, NORMALS = 1u, TANGENTS = 2u;

#ifdef MORPHED
// gpu/morph.rs is the other half.
layout(set = 2, binding = 0) readonly buffer Morphs {
    uint joint_count;
    // For each target, where its positions, normals and tangents start in here, or 0 if it has
    // none. Then those, with three floats for each vertex.
    uint words[];
} morphs;

vec3 morph_offset(uint target, uint kind) {
    uint start = morphs.words[3u * target + kind];
    if (start == 0u) {
        return vec3(0.0);
    }
    uint at = start + 3u * uint(gl_VertexIndex);
    return uintBitsToFloat(uvec3(morphs.words[at], morphs.words[at + 1u], morphs.words[at + 2u]));
}

#ifdef SKINNED
#define FIRST_WEIGHTS (uint(gl_InstanceIndex) + morphs.joint_count)
#else
#define FIRST_WEIGHTS (uint(gl_InstanceIndex) + 1u)
#endif
// After an object's matrices come pairs of a weight and its target, up to a weight of 0.
#define MORPH(value, kind, matrices) \
    for (uint n = 0u; ; n++) { \
        vec4 pairs = matrices[FIRST_WEIGHTS + n / 6u][n / 2u % 3u]; \
        vec2 pair = n % 2u == 0u ? pairs.xy : pairs.zw; \
        if (pair.x == 0.0) { \
            break; \
        } \
        value += pair.x * morph_offset(uint(pair.y), kind); \
    }
#else
#define MORPH(value, kind, matrices)
#endif

// Adds the object's morph targets to an attribute.
vec3 morphed(vec3 value, uint kind) {
    MORPH(value, kind, transforms)
    return value;
}

// The motion pass finds what the G-buffer shows by testing for equal depth.
invariant gl_Position;
