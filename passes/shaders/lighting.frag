#version 450
#extension GL_GOOGLE_include_directive : require

#include "srgb.glsl"
#include "view.glsl"
#include "surface.glsl"
#include "sky.glsl"
#include "lights.glsl"

layout(input_attachment_index = 0, set = 0, binding = 3) uniform subpassInput albedo_input;
layout(input_attachment_index = 1, set = 0, binding = 4) uniform subpassInput normal_input;
layout(input_attachment_index = 2, set = 0, binding = 5) uniform subpassInput depth_input;

// Added to the emission that is already there.
layout(location = 0) out vec4 out_hdr;

// A driver may convert a texel less precisely when it fetches it than when it reads it locally, as
// SwiftShader does. Going back to the stored integers gives the same pixels merged and unmerged.
vec4 snap(vec4 texel, vec4 highest) {
    return round(texel * highest) / highest;
}

void main() {
    vec3 to_eye = toward_eye(gl_FragCoord.xy);
    float depth = subpassLoad(depth_input).r;
    if (depth == 0.0) {
        out_hdr = vec4(dither_hdr(sky_radiance(-to_eye)), 0.0);
        return;
    }

    vec4 albedo = subpassLoad(albedo_input);
    albedo = snap(vec4(encode_srgb(albedo.rgb), albedo.a), vec4(255.0));
    vec4 normal = snap(subpassLoad(normal_input), vec4(1023.0, 1023.0, 1023.0, 3.0));
    Surface surface = Surface(decode_srgb(albedo.rgb), albedo.a, normal.b, decode_normal(normal.rg));
    Radiance lit = shade(surface, world_position(gl_FragCoord.xy, depth), to_eye, normal.a);
    out_hdr = vec4(dither_hdr(lit.diffuse + lit.specular), 0.0);
}
