// The light of a surface that can be seen through.

#include "pane.glsl"
#include "lights.glsl"

// Premultiplied by its alpha.
layout(location = 0) out vec4 out_hdr;

// All that does not come from behind.
vec3 own_light(Pane pane) {
    Radiance lit = shade(pane.surface, position, gl_FragCoord.xyz, pane.to_eye, pane.texel.occlusion);
    return lit.diffuse * pane.diffuse + lit.specular + pane.texel.emissive;
}
