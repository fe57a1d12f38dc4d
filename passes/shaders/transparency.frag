#version 450
#extension GL_GOOGLE_include_directive : require

#include "mesh_fragment.glsl"
#include "sky.glsl"
#include "lights.glsl"

// Premultiplied by its alpha.
layout(location = 0) out vec4 out_hdr;

void main() {
    Texel texel;
    Surface surface = mesh_surface(texel);
    vec3 to_eye = toward_eye(gl_FragCoord.xy);
    Radiance lit = shade(surface, position, gl_FragCoord.xyz, to_eye, texel.occlusion);

    float alpha = clamp(texel.base_color.a, 0.0, 1.0);
    if (material.glass) {
        // What the pane mirrors, it does not let through.
        float mirrored = dot(sky_reflectance(surface, to_eye), vec3(1.0 / 3.0));
        out_hdr = vec4(lit.diffuse * alpha + lit.specular + texel.emissive, mix(alpha, 1.0, mirrored));
    } else {
        out_hdr = vec4(lit.diffuse + lit.specular + texel.emissive, 1.0) * alpha;
    }
    out_hdr.rgb = dither_hdr(out_hdr.rgb);
}
