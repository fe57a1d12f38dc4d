#version 450

layout(binding = 0) uniform usampler2D before;
layout(location = 0) out uint after;

void main() {
    after = texelFetch(before, ivec2(gl_FragCoord.xy), 0).x + 1;
}
