// Reading the G-buffer, with or without MSAA. `GBuffer::read` declares all that this reads.

#include "samples.glsl"
#include "srgb.glsl"
#include "view.glsl"
#include "surface.glsl"

layout(input_attachment_index = 0, set = 0, binding = 3) uniform Input albedo_input;
layout(input_attachment_index = 1, set = 0, binding = 4) uniform Input normal_input;
layout(input_attachment_index = 2, set = 0, binding = 5) uniform Input depth_input;
// One white texel, without SSAO.
layout(set = 0, binding = 10) uniform sampler2D occlusion_image;

#ifdef MSAA
layout(input_attachment_index = 3, set = 0, binding = 6) uniform Input edges_input;

// All of a pixel's samples hold the same mark.
bool is_edge(int index) {
    return load_sample(edges_input, index).r != 0.0;
}
#else
bool is_edge(int index) {
    return false;
}
#endif

// A driver may convert a texel less precisely when it fetches it than when it reads it locally, as
// SwiftShader does. Going back to the stored integers gives the same pixels merged and unmerged.
vec4 snap(vec4 texel, vec4 highest) {
    return round(texel * highest) / highest;
}

Surface load_surface(int index, out float occlusion) {
    vec4 albedo = load_sample(albedo_input, index);
    albedo = snap(vec4(encode_srgb(albedo.rgb), albedo.a), vec4(255.0));
    vec4 normal = snap(load_sample(normal_input, index), vec4(1023.0, 1023.0, 1023.0, 3.0));
    ivec2 texel = min(ivec2(gl_FragCoord.xy), textureSize(occlusion_image, 0) - 1);
    occlusion = normal.a * texelFetch(occlusion_image, texel, 0).r;
    return Surface(decode_srgb(albedo.rgb), albedo.a, normal.b, decode_normal(normal.rg));
}
