#version 450

layout(location = 0) in vec2 uv;
layout(location = 1) in vec4 color;

layout(location = 0) out vec4 out_color;

layout(set = 1, binding = 0) uniform sampler2D image;

layout(push_constant) uniform Screen {
    vec2 points;
    bool target_is_linear;
    bool image_is_linear;
} screen;

vec3 to_code(vec3 light) {
    return mix(1.055 * pow(light, vec3(1.0 / 2.4)) - 0.055, 12.92 * light, lessThan(light, vec3(0.0031308)));
}

vec3 to_light(vec3 code) {
    return mix(pow((code + 0.055) / 1.055, vec3(2.4)), code / 12.92, lessThan(code, vec3(0.04045)));
}

// egui's colours are sRGB codes, multiplied by their alpha, and it tints in those codes.
void main() {
    vec4 texel = texture(image, uv);
    vec4 code = color * (screen.image_is_linear ? vec4(to_code(texel.rgb), texel.a) : texel);
    out_color = screen.target_is_linear ? vec4(to_light(code.rgb), code.a) : code;
}
