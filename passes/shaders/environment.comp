#version 450
#extension GL_GOOGLE_include_directive : require

// Blurs a panorama by the GGX lobe of one roughness, as seen head-on. At a roughness of 1 that is
// the cosine lobe, so the last mip serves diffuse light too.

#include "panorama.glsl"

layout(set = 0, binding = 0) uniform sampler2D panorama;
layout(set = 0, binding = 1, rgba16f) uniform writeonly image2D blurred;

layout(push_constant) uniform Push {
    float roughness;
    float samples;
};

// `GROUP_EDGE` in gpu/environment.rs. It divides every mip.
layout(local_size_x = 8, local_size_y = 8) in;

void main() {
    const float TAU = PANORAMA_ANGLES.x, PI = PANORAMA_ANGLES.y;
    ivec2 texel = ivec2(gl_GlobalInvocationID.xy);
    vec3 normal = panorama_direction((vec2(texel) + 0.5) / vec2(imageSize(blurred)));
    // No texel's middle lies on a pole.
    vec3 east = normalize(vec3(-normal.z, 0.0, normal.x));
    mat3 frame = mat3(east, cross(normal, east), normal);
    vec2 size = vec2(textureSize(panorama, 0));
    float texel_angle = TAU * PI / (size.x * size.y);
    float alpha2 = roughness * roughness * roughness * roughness;

    vec4 sum = vec4(0.0);
    // Past this share of the half vectors, light would come from below the surface.
    float above = 1.0 / (1.0 + alpha2);
    for (float index = 0.0; index < samples; index++) {
        float share = above * (index + 0.5) / samples;
        float n_h2 = (1.0 - share) / (1.0 + (alpha2 - 1.0) * share);
        float n_l = 2.0 * n_h2 - 1.0;
        float turn = TAU * fract(index * 0.618034) - PI;
        vec3 to_light = frame * vec3(sqrt(max(1.0 - n_l * n_l, 0.0)) * vec2(cos(turn), sin(turn)), n_l);

        // Each sample reads a mip as coarse as its share of the sphere, so none misses a small sun.
        float spread = 1.0 - n_h2 * (1.0 - alpha2);
        float sample_angle = 4.0 * PI * spread * spread * above / (alpha2 * samples);
        float lod = 0.5 * log2(sample_angle / texel_angle) + 0.5;
        sum += vec4(textureLod(panorama, panorama_uv(to_light), lod).rgb, 1.0) * n_l;
    }
    imageStore(blurred, texel, vec4(sum.rgb / sum.a, 1.0));
}
