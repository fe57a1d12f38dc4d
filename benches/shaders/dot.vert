#version 450
#extension GL_GOOGLE_include_directive : require
#include "dot.glsl"

// A triangle around the centre of one pixel of a 16 by 16 image.
void main() {
    vec2 corner = vec2(gl_VertexIndex == 1 ? 1.4 : 0.0, gl_VertexIndex == 2 ? 1.4 : 0.0);
    gl_Position = vec4((vec2(column, row) + corner) / 8.0 - 1.0, depth, 1.0);
}
