#version 450

layout(input_attachment_index = 0, binding = 0) uniform usubpassInputMS coverage;
layout(location = 0) out vec4 color;

// A pixel is on an edge if some triangle covers part of it. Reading all four samples is right
// only because this is drawn with a full-screen triangle, whose fragments cover them all.
void main() {
    bool edge = false;
    for (int at = 0; at < 4; at++) {
        uint mask = subpassLoad(coverage, at).x;
        edge = edge || (mask != 0 && mask != 15);
    }
    color = vec4(edge);
}
