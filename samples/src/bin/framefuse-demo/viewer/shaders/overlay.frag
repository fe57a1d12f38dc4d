#version 450
#extension GL_GOOGLE_include_directive : require
#include "../../../../../../passes/shaders/srgb.glsl"

layout(location = 0) in vec2 uv;
layout(location = 1) in vec4 color;

layout(location = 0) out vec4 out_color;

layout(set = 1, binding = 0) uniform sampler2D image;

layout(push_constant) uniform Screen {
    vec2 points;
    uint is_srgb;
} screen;

// egui's colours and textures are sRGB codes, multiplied by their alpha.
void main() {
    vec4 code = color * texture(image, uv);
    out_color = screen.is_srgb != 0 ? vec4(decode_srgb(code.rgb), code.a) : code;
}
