#version 450
#extension GL_GOOGLE_include_directive : require

#include "mesh_fragment.glsl"

void main() {
    Texel texel = sample_material(Coordinates(uvs, dFdx(uvs), dFdy(uvs)), 1.0);
    if (texel.base_color.a * color.a < material.alpha_cutoff) {
        discard;
    }
}
