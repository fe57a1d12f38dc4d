#version 450
#extension GL_GOOGLE_include_directive : require

#include "mesh_fragment.glsl"

void main() {
    Coordinates uv = mesh_coordinates();
    if (is_hole(sample_material(uv, 1.0).base_color.a * color.a, color.a, uv)) {
        discard;
    }
}
