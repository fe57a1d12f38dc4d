#version 450
#extension GL_GOOGLE_include_directive : require

#include "lit_pane.glsl"

void main() {
    Pane pane = mesh_pane();
    // With transmission, transparency_tint.frag has already dimmed what lies behind.
    float hidden = material.transmission > 0.0 ? 0.0 : 1.0 - pane.through.r;
    out_hdr = vec4(dither_hdr(own_light(pane) * pane.cover), hidden * pane.cover);
}
