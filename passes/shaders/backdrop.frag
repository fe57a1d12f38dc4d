#version 450
#extension GL_GOOGLE_include_directive : require

#include "bloom.glsl"

layout(push_constant) uniform Push {
    float reach;
};

void main() {
    out_light = vec4(blurred(source, reach), 1.0);
}
