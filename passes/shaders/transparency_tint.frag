#version 450
#extension GL_GOOGLE_include_directive : require

#include "pane.glsl"

// Multiplies the light that is there.
layout(location = 0) out vec4 out_tint;

void main() {
    Pane pane = mesh_pane();
    out_tint = vec4(mix(vec3(1.0), pane.through, pane.cover), 1.0);
}
