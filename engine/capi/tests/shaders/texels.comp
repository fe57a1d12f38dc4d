#version 450

layout(binding = 0) uniform usamplerBuffer bytes;
layout(binding = 1) uniform usampler1D line;
layout(binding = 2, r32ui) writeonly uniform uimageBuffer found;

void main() {
    imageStore(found, 0, texelFetch(bytes, 2));
    imageStore(found, 1, textureLod(line, 0.25, 1.0));
    imageStore(found, 2, textureLod(line, 2.0, 1.0));
}
