#version 450

layout(input_attachment_index = 0, binding = 0) uniform usubpassInput before;
layout(location = 0) out uint after;

void main() {
    after = subpassLoad(before).x * 10 + 1;
}
