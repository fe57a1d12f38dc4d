#version 450
#extension GL_GOOGLE_include_directive : require

#include "srgb.glsl"

layout(input_attachment_index = 0, set = 0, binding = 0) uniform subpassInput light_input;
layout(set = 0, binding = 1) uniform sampler2D mask;

layout(push_constant) uniform Push {
    bool encodes_srgb;
};

// Blended by its alpha.
layout(location = 0) out vec4 out_color;

void main() {
    vec3 color = clamp(subpassLoad(light_input).rgb, 0.0, 1.0);
    out_color = vec4(encodes_srgb ? encode_srgb(color) : color, texelFetch(mask, ivec2(gl_FragCoord.xy), 0).r);
}
