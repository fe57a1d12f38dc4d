#version 450
#extension GL_GOOGLE_include_directive : require
#include "dot.glsl"

layout(constant_id = 0) const uint PIPELINE = 0;
layout(location = 0) out uint first;
layout(location = 1) out uint second;
layout(location = 2) out uint third;

void main() {
    first = value * 8 + PIPELINE;
    second = column;
    third = row;
}
