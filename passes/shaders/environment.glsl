// The environment on top of the sky, exposed. Needs sky.glsl.

#include "panorama.glsl"

layout(set = 0, binding = 11) uniform sampler2D sharp_panorama;
// Its mips are for a roughness of 1/8, 1/4, 1/2, 3/4 and 1.
layout(set = 0, binding = 12) uniform sampler2D blurred_panorama;

vec3 distant_radiance(vec3 direction) {
    vec3 light = sky_radiance(direction);
    if (view.background_scale > 0.0) {
        light += textureLod(sharp_panorama, panorama_uv(direction), 0.0).rgb * view.background_scale;
    }
    return light;
}

vec3 environment_lobe(vec3 direction, float roughness) {
    vec2 uv = panorama_uv(direction);
    float lod = min(8.0 * roughness - 1.0, 4.0 * roughness);
    vec3 light = textureLod(blurred_panorama, uv, max(lod, 0.0)).rgb;
    if (lod < 0.0) {
        // A curved mirror would sparkle with the finest mips of a large panorama.
        float finest = max(log2(float(textureSize(sharp_panorama, 0).x) / 1024.0), 0.0);
        light = mix(light, textureLod(sharp_panorama, uv, finest).rgb, -lod);
    }
    return light * view.environment_scale;
}

// `sky_light`, with the environment's.
Radiance distant_light(Surface surface, vec3 to_eye, float occlusion) {
    Radiance total = sky_light(surface, to_eye, occlusion);
    if (view.environment_scale > 0.0) {
        // The lobe of a rough surface leans from the mirror's direction towards the normal.
        float alpha = surface.roughness * surface.roughness;
        vec3 lobe = mix(reflect(-to_eye, surface.normal), surface.normal, alpha);
        lobe *= inversesqrt(max(dot(lobe, lobe), 1e-12));
        vec3 reflectance = sky_reflectance(surface, to_eye);
        vec3 diffuse = surface.base_color * (1.0 - surface.metallic) * (1.0 - reflectance);
        total.diffuse += occlusion * diffuse * environment_lobe(surface.normal, 1.0);
        total.specular += occlusion * reflectance * environment_lobe(lobe, surface.roughness);
    }
    return total;
}
