// The fragment stage of the lighting pass. With MSAA it runs once a pixel, or with PER_SAMPLE
// once a sample.

#include "gbuffer_inputs.glsl"
#include "sky.glsl"
#include "lights.glsl"

// Added to the emission that is already there.
layout(location = 0) out vec4 out_hdr;

void main() {
#ifdef PER_SAMPLE
    int own = gl_SampleID;
    if (!is_edge(own)) {
        discard;
    }
    vec2 pixel = sample_place(own);
    float depth = load_sample(depth_input, own).r;
#else
#ifdef MSAA
    if (is_edge(0)) {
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
        out_hdr = vec4(dither_hdr(distant_radiance(-to_eye)), 0.0);
        return;
    }

    float occlusion;
    Surface surface = load_surface(own, occlusion);
    Radiance lit = shade(surface, world_position(pixel, depth), vec3(pixel, depth), to_eye, occlusion);
    out_hdr = vec4(dither_hdr(lit.diffuse + lit.specular), 0.0);
}
