#version 450
#extension GL_GOOGLE_include_directive : require

#include "bloom.glsl"

layout(push_constant) uniform Push {
    float reach;
    // How much the result counts for against what is there.
    float share;
};

void main() {
    out_light = vec4(blurred(source, reach), share);
}
