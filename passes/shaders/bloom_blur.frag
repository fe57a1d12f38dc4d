#version 450
#extension GL_GOOGLE_include_directive : require

#include "bloom.glsl"

void main() {
    out_light = vec4(blurred(), share);
}
