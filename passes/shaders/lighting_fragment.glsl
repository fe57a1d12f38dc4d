// The fragment stage of the lighting pass. With MSAA it runs once a pixel, or with PER_SAMPLE
// once a sample.

#include "samples.glsl"
#include "srgb.glsl"
#include "view.glsl"
#include "surface.glsl"
#include "sky.glsl"
#include "lights.glsl"

layout(input_attachment_index = 0, set = 0, binding = 3) uniform Input albedo_input;
layout(input_attachment_index = 1, set = 0, binding = 4) uniform Input normal_input;
layout(input_attachment_index = 2, set = 0, binding = 5) uniform Input depth_input;
#ifdef MSAA
layout(input_attachment_index = 3, set = 0, binding = 6) uniform Input edges_input;
#endif

// Added to the emission that is already there.
layout(location = 0) out vec4 out_hdr;

// A driver may convert a texel less precisely when it fetches it than when it reads it locally, as
// SwiftShader does. Going back to the stored integers gives the same pixels merged and unmerged.
vec4 snap(vec4 texel, vec4 highest) {
    return round(texel * highest) / highest;
}

void main() {
#ifdef PER_SAMPLE
    if (load_sample(edges_input, 0).r == 0.0) {
        discard;
    }
    int own = gl_SampleID;
    vec2 pixel = sample_place(own);
    float depth = load_sample(depth_input, own).r;
#else
#ifdef MSAA
    if (load_sample(edges_input, 0).r != 0.0) {
        discard;
    }
#endif
    // The samples agree in all but depth, which is linear across a triangle.
    const int own = 0;
    vec2 pixel = pixel_middle();
    float depth = 0.0;
    for (int index = 0; index < SAMPLES; index++) {
        depth += load_sample(depth_input, index).r / float(SAMPLES);
    }
#endif
    vec3 to_eye = toward_eye(pixel);
    if (depth == 0.0) {
        out_hdr = vec4(dither_hdr(sky_radiance(-to_eye)), 0.0);
        return;
    }

    vec4 albedo = load_sample(albedo_input, own);
    albedo = snap(vec4(encode_srgb(albedo.rgb), albedo.a), vec4(255.0));
    vec4 normal = snap(load_sample(normal_input, own), vec4(1023.0, 1023.0, 1023.0, 3.0));
    Surface surface = Surface(decode_srgb(albedo.rgb), albedo.a, normal.b, decode_normal(normal.rg));
    Radiance lit = shade(surface, world_position(pixel, depth), to_eye, normal.a);
    out_hdr = vec4(dither_hdr(lit.diffuse + lit.specular), 0.0);
}
