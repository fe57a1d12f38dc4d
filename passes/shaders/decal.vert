#version 450
#extension GL_GOOGLE_include_directive : require

#include "view.glsl"
#include "decal.glsl"

// The twelve triangles of a cube, counter-clockwise from outside. Bits 0, 1 and 2 are X, Y and Z.
const int CORNERS[36] = int[](
    0, 4, 6, 0, 6, 2, 1, 3, 7, 1, 7, 5,
    0, 1, 5, 0, 5, 4, 2, 6, 7, 2, 7, 3,
    0, 2, 3, 0, 3, 1, 4, 5, 7, 4, 7, 6
);

void main() {
    int bits = CORNERS[gl_VertexIndex];
    vec3 corner = vec3(bits & 1, bits >> 1 & 1, bits >> 2) - 0.5;
    // Mirroring the cube once more keeps its faces pointing outward.
    corner.x *= sign(determinant(mat3(decal.world_from_box)));
    gl_Position = clip_position(vec4(corner, 1.0) * decal.world_from_box);
    // The back faces are what is drawn, and a parallel view's far plane must not cut them off.
    if (view.orthographic) {
        gl_Position.z = 0.0;
    }
}
