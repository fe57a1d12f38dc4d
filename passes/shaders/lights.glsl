// Punctual lights on glTF's metallic-roughness model. Needs sky.glsl. `View::bind` declares all
// that this reads.

#include "environment.glsl"
#include "light_list.glsl"
#include "light_grid.glsl"
#include "shadows.glsl"

const float PI = 3.14159265;
// A perfect mirror would shrink the highlight of a punctual light to nothing.
const float MIN_ROUGHNESS = 0.06;

// The exposed light that leaves a surface. `screen` is the pixel and its depth, as in `gl_FragCoord`.
Radiance shade(Surface surface, vec3 position, vec3 screen, vec3 to_eye, float occlusion) {
    Radiance total = distant_light(surface, to_eye, occlusion);

    vec4 fresnel_ends = fresnel_range(surface);
    vec3 diffuse = surface.base_color * (1.0 - surface.metallic) / PI;
    float roughness = max(surface.roughness, MIN_ROUGHNESS);
    float alpha2 = roughness * roughness * roughness * roughness;
    float n_v = max(abs(dot(surface.normal, to_eye)), 1e-4);
    float eye_masking = sqrt(n_v * n_v * (1.0 - alpha2) + alpha2);

    float sun = sun_visibility(position, surface.normal, to_eye);
    uint lamp = 0u;

    NearLights near = near_lights(screen);
    uint index;
    while (next_light(near, index)) {
        vec3 to_light = -lights[index].direction;
        float falloff = index == cascades.light ? sun : 1.0;
        if (!lights[index].is_sun) {
            vec3 offset = lights[index].position - position;
            float distance2 = max(dot(offset, offset), 1e-8);
            float reach = distance2 * lights[index].inverse_range2;
            if (reach >= 1.0) {
                continue;
            }
            offset *= inversesqrt(distance2);
            float cone = dot(to_light, offset) * lights[index].cone_scale + lights[index].cone_offset;
            cone = clamp(cone, 0.0, 1.0);
            falloff = (1.0 - reach * reach) * cone * cone / distance2;
            to_light = offset;
        }
        float n_l = dot(surface.normal, to_light);
        if (n_l <= 0.0 || falloff == 0.0) {
            continue;
        }
        if (HAS_LAMP_SHADOWS) {
            falloff *= lamp_visibility(lamp, index, -to_light, position, surface.normal, to_eye);
        }

        vec3 halfway = to_light + to_eye;
        halfway *= inversesqrt(max(dot(halfway, halfway), 1e-12));
        float n_h = min(dot(surface.normal, halfway), 1.0);
        float away = 1.0 - clamp(dot(to_eye, halfway), 0.0, 1.0);
        vec3 fresnel = mix(fresnel_ends.rgb, fresnel_ends.aaa, away * away * away * away * away);
        float spread = 1.0 - n_h * n_h * (1.0 - alpha2);
        float distribution = alpha2 / (PI * spread * spread);
        float visibility = 0.5 / (n_l * eye_masking + n_v * sqrt(n_l * n_l * (1.0 - alpha2) + alpha2));

        vec3 illuminance = expose(lights[index].intensity) * (falloff * n_l);
        total.diffuse += illuminance * (1.0 - fresnel) * diffuse;
        total.specular += illuminance * fresnel * (distribution * visibility);
    }
    return total;
}
