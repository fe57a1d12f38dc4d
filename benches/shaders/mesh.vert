#version 450
#extension GL_GOOGLE_include_directive : require
#include "dot.glsl"

layout(set = 0, binding = 0) uniform Camera { vec4 scale_and_offset; };
// A corner of a triangle around the centre of a pixel, and the mesh's number.
layout(location = 0) in vec3 vertex;
layout(location = 0) flat out uint mesh;

void main() {
    mesh = uint(vertex.z);
    gl_Position = vec4((vec2(column, row) + vertex.xy) * scale_and_offset.xy + scale_and_offset.zw, depth, 1.0);
}
