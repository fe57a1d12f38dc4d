#version 450

layout(input_attachment_index = 0, binding = 0) uniform subpassInput albedo;
layout(push_constant) uniform Light { float brightness; };
layout(location = 0) out vec4 lit;

void main() {
    lit = vec4(subpassLoad(albedo).rgb * brightness, 1.0);
}
