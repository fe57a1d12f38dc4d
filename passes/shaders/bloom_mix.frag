#version 450
#extension GL_GOOGLE_include_directive : require

#include "bloom.glsl"

layout(input_attachment_index = 0, set = 0, binding = 1) uniform subpassInput light_input;

void main() {
    out_light = vec4(mix(min(subpassLoad(light_input).rgb, MAX_LIGHT), blurred(), share), 1.0);
}
