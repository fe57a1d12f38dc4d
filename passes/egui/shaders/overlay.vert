#version 450

layout(location = 0) in vec2 position;
layout(location = 1) in vec2 uv;
layout(location = 2) in vec4 color;

layout(location = 0) out vec2 out_uv;
layout(location = 1) out vec4 out_color;

layout(push_constant) uniform Screen {
    vec2 points;
    bool target_is_linear;
    bool image_is_linear;
} screen;

void main() {
    gl_Position = vec4(2.0 * position / screen.points - 1.0, 0.0, 1.0);
    out_uv = uv;
    out_color = color;
}
