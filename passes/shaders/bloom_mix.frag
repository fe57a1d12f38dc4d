#version 450
#extension GL_GOOGLE_include_directive : require

#include "bloom.glsl"

layout(input_attachment_index = 0, set = 0, binding = 1) uniform subpassInput light_input;
// The mip after `source`, with all later ones blended in.
layout(set = 0, binding = 2) uniform sampler2D wider;

layout(push_constant) uniform Push {
    float spread;
    float strength;
};

void main() {
    vec3 glow = mix(blurred(source, 0.5), blurred(wider, 0.5), spread);
    out_light = vec4(mix(min(subpassLoad(light_input).rgb, MAX_LIGHT), glow, strength), 1.0);
}
