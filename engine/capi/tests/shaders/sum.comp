#version 450

layout(binding = 0) uniform Term { uint term; };
layout(binding = 1) uniform usampler2D image;
layout(binding = 2) buffer Sum { uint sum; };

void main() {
    // Past the right edge, so the address mode chooses the texel.
    sum += term + textureLod(image, vec2(1.25, 0.5), 0.0).x;
}
