#version 460

layout(input_attachment_index = 0, binding = 0) uniform subpassInput light;
layout(location = 0) out vec4 picture;

void main() {
    picture = vec4(1.0 - exp(-1.5 * subpassLoad(light).rgb), 1.0);
}
