#version 450

layout(binding = 0) uniform sampler2D images[3];
layout(binding = 1, r32ui) writeonly uniform uimage2D mips[2];

uint digit(sampler2D image) { return uint(textureLod(image, vec2(0.5), 0.0).x); }

void main() {
    imageStore(mips[0], ivec2(1, 0), uvec4(digit(images[0])));
    imageStore(mips[1], ivec2(0), uvec4(10 * digit(images[1]) + digit(images[2])));
}
