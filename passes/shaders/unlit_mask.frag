#version 450
#extension GL_GOOGLE_include_directive : require

#include "mesh_fragment.glsl"

// Premultiplied: the share of the pixel that is unlit.
layout(location = 0) out vec4 out_share;

void main() {
    float alpha = clamp(sample_material(mesh_coordinates(), 1.0).base_color.a * color.a, 0.0, 1.0);
    out_share = vec4(material.blended || material.glass ? alpha : 1.0);
}
