// The sky, and the light that it casts, both exposed. Needs view.glsl and surface.glsl.

vec3 sky_radiance(vec3 direction) {
    float low = 1.0 - abs(direction.y);
    return mix(direction.y > 0.0 ? view.zenith : view.ground, view.horizon, low * low * low * low);
}

// The cosine-weighted mean of `sky_radiance` about a normal: a parabola through the integrals
// for a normal that points up, level and down.
vec3 sky_mean(vec3 normal) {
    float even = 0.376 + 0.0907 * normal.y * normal.y;
    float odd = 0.4667 * normal.y;
    return view.horizon + (view.zenith - view.horizon) * (even + odd)
        + (view.ground - view.horizon) * (even - odd);
}

// Head-on, for an index of refraction of 1.5. The G-buffer has no room for another.
float dielectric_reflectance = 0.04;

// Reflectance head-on (rgb) and at a grazing angle (a). No real surface is below 2% head-on, so
// black metal is free to mean "reflects nothing", which is how unlit surfaces are stored.
vec4 fresnel_range(Surface surface) {
    vec3 head_on = mix(vec3(dielectric_reflectance), surface.base_color, surface.metallic);
    return vec4(head_on, min(50.0 * max(head_on.r, max(head_on.g, head_on.b)), 1.0));
}

// The share of an even sky that the surface mirrors, by Karis's fit of the split sum.
vec3 sky_reflectance(Surface surface, vec3 to_eye) {
    vec4 fit = surface.roughness * vec4(-1.0, -0.0275, -0.572, 0.022) + vec4(1.0, 0.0425, 1.04, -0.04);
    float facing = max(dot(surface.normal, to_eye), 0.0);
    float grazing = min(fit.x * fit.x, exp2(-9.28 * facing)) * fit.x + fit.y;
    vec2 weights = vec2(-1.04, 1.04) * grazing + fit.zw;
    vec4 fresnel = fresnel_range(surface);
    return clamp(fresnel.rgb * weights.x + fresnel.a * weights.y, 0.0, 1.0);
}

// Light that leaves a surface, kept in two parts because glass lets only the diffuse part fade.
struct Radiance {
    vec3 diffuse;
    vec3 specular;
};

Radiance sky_light(Surface surface, vec3 to_eye, float occlusion) {
    vec3 mirrored = reflect(-to_eye, surface.normal);
    vec3 blurred = mix(sky_radiance(mirrored), sky_mean(mirrored), surface.roughness) + view.ambient;
    vec3 reflectance = sky_reflectance(surface, to_eye);
    vec3 diffuse = surface.base_color * (1.0 - surface.metallic) * (1.0 - reflectance);
    vec3 around = sky_mean(surface.normal) + view.ambient;
    return Radiance(occlusion * diffuse * around, occlusion * reflectance * blurred);
}
