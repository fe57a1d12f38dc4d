#version 450
#extension GL_GOOGLE_include_directive : require

#include "lit_pane.glsl"

// The light so far, with mips.
layout(set = 0, binding = 16) uniform sampler2D backdrop;

layout(push_constant) uniform Object {
    // From the mesh's units to the world's.
    float scale;
} object;

// The width of the blur at a roughness of 1, in heights of the picture.
const float WIDEST_BLUR = 0.25;

vec3 blurred_backdrop(vec2 uv, float roughness) {
    // A surface scatters only as far as it bends light.
    float spread = roughness * roughness * min(2.0 * (material.ior - 1.0), 1.0);
    float pixels = max(WIDEST_BLUR * spread / view.pixel_size.y, 1.0);
    // One tap would show the mip's texels.
    vec2 reach = 0.5 * (pixels - 1.0) * view.pixel_size;
    vec3 sum = vec3(0.0);
    for (int corner = 0; corner < 4; corner++) {
        vec2 way = vec2(corner & 1, corner >> 1) * 2.0 - 1.0;
        sum += textureLod(backdrop, uv + way * reach, log2(pixels)).rgb;
    }
    return 0.25 * sum;
}

void main() {
    Pane pane = mesh_pane();
    float inside = object.scale * material.thickness * sample_map(thickness_map, THICKNESS, mesh_coordinates()).g;
    if (pane.cover == 0.0) {
        discard;
    }
    vec3 way_out = position + inside * refract(-pane.to_eye, pane.surface.normal, 1.0 / material.ior);
    vec4 clip = clip_position(way_out);
    vec2 uv = inside > 0.0 && clip.w > 0.0 ? 0.5 * clip.xy / clip.w + 0.5 : gl_FragCoord.xy * view.pixel_size;
    vec3 behind = blurred_backdrop(uv, pane.surface.roughness) * exp2(-material.absorption * inside);
    out_hdr = vec4(dither_hdr((own_light(pane) + pane.through * behind) * pane.cover), pane.cover);
}
