#version 450

layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 albedo;

void main() {
    albedo = vec4(uv, 1.0, 1.0);
}
