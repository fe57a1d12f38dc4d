#version 450
#extension GL_GOOGLE_include_directive : require
#include "dot.glsl"

layout(input_attachment_index = 0, binding = 0) uniform usubpassInput drawn;
layout(location = 0) out uint sum;

void main() {
    sum = subpassLoad(drawn).x + value;
}
