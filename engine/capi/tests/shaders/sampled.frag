#version 450

layout(binding = 0) uniform sampler2D here;
layout(binding = 1) uniform sampler2D beside;
layout(binding = 2) uniform sampler2D filtered;
layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 color;

void main() {
    ivec2 at = ivec2(gl_FragCoord.xy);
    color = texelFetch(here, at, 0) + texelFetch(beside, at + 1, 0) + texture(filtered, uv);
}
