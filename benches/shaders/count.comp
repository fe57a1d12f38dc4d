#version 450

layout(binding = 0) readonly buffer Before { uint before; };
layout(binding = 1) writeonly buffer After { uint after; };

void main() {
    after = before + 1;
}
