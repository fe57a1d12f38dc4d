// A surface that can be seen through, by its alpha or by transmission.

#include "mesh_fragment.glsl"
#include "sky.glsl"

// False in the pipelines for surfaces without it. Those are blended, or glass.
layout(constant_id = 1001) const bool HAS_TRANSMISSION = true;

struct Pane {
    Surface surface;
    Texel texel;
    vec3 to_eye;
    // The share of the pixel that it covers. The rest is about that share.
    float cover;
    // The share of the diffuse light that is left.
    float diffuse;
    // The share of the light from behind that gets through.
    vec3 through;
};

Pane mesh_pane() {
    Pane pane;
    pane.surface = mesh_surface(pane.texel);
    pane.to_eye = toward_eye(gl_FragCoord.xy);
    Coordinates uv = mesh_coordinates();
    float alpha = clamp(pane.texel.base_color.a, 0.0, 1.0);
    float stopped = material.glass ? alpha : 1.0;
    pane.cover = material.blended ? alpha : 1.0;

    float transmission = 0.0;
    if (HAS_TRANSMISSION && material.transmission > 0.0) {
        pane.cover *= float(!is_hole(alpha, color.a, uv));
        transmission = material.transmission * sample_map(transmission_map, TRANSMISSION, uv).r;
        float amplitude = (material.ior - 1.0) / (material.ior + 1.0);
        dielectric_reflectance = amplitude * amplitude;
    }
    pane.diffuse = stopped * (1.0 - transmission);
    // What the pane mirrors, it does not let through.
    float mirrored = dot(sky_reflectance(pane.surface, pane.to_eye), vec3(1.0 / 3.0));
    vec3 tint = transmission * (1.0 - pane.surface.metallic) * pane.surface.base_color;
    pane.through = (1.0 - mirrored) * mix(vec3(1.0), tint, stopped);
    return pane;
}
