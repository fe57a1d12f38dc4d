#version 450
#extension GL_GOOGLE_include_directive : require
#include "dot.glsl"

layout(constant_id = 0) const uint PIPELINE = 0;
layout(set = 1, binding = 0) uniform usampler2D map;
layout(set = 1, binding = 1) uniform Material { uint factor; };
layout(location = 0) flat in uint mesh;
layout(location = 0) out uint first;
layout(location = 1) out uint second;
layout(location = 2) out uint third;

void main() {
    first = value * 8 + PIPELINE;
    second = texelFetch(map, ivec2(0), 0).x + factor;
    third = mesh;
}
