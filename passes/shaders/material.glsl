// The material's bind group. `MaterialUniform` in gpu/layout.rs is the other half.

struct Map {
    // The rows of the UV transform. Then `u.w` says if the map is there, and `v.w` is its UV set.
    vec4 u;
    vec4 v;
};

layout(set = 1, binding = 0) uniform Material {
    vec4 base_color;
    vec3 emissive;
    float alpha_cutoff;
    float metallic;
    float roughness;
    float normal_scale;
    float occlusion_strength;
    bool unlit;
    bool glass;
    float transmission;
    float ior;
    Map maps[7];
    // How often light is halved in a unit of the world.
    vec3 absorption;
    float thickness;
    // These three are `CutOut` in gpu/cut_out.rs.
    vec4 mask_noise[4];
    vec3 clear_color;
    float peak_alpha;
    bool blended;
} material;

layout(set = 1, binding = 1) uniform sampler2D base_color_map;
layout(set = 1, binding = 2) uniform sampler2D metallic_roughness_map;
layout(set = 1, binding = 3) uniform sampler2D normal_map;
layout(set = 1, binding = 4) uniform sampler2D occlusion_map;
layout(set = 1, binding = 5) uniform sampler2D emissive_map;
layout(set = 1, binding = 6) uniform sampler2D transmission_map;
layout(set = 1, binding = 7) uniform sampler2D thickness_map;

const int BASE_COLOR = 0, METALLIC_ROUGHNESS = 1, NORMAL = 2, OCCLUSION = 3, EMISSIVE = 4;
const int TRANSMISSION = 5, THICKNESS = 6;

// Both UV sets, with their change over one pixel. Decals cannot take that from their neighbours.
struct Coordinates {
    vec4 at;
    vec4 dx;
    vec4 dy;
};

bool has_map(int map) {
    return material.maps[map].u.w != 0.0;
}

// `w` is 1 for a place and 0 for a step.
vec2 map_uv(int map, vec4 sets, float w) {
    vec3 uv = vec3(material.maps[map].v.w == 0.0 ? sets.xy : sets.zw, w);
    return vec2(dot(material.maps[map].u.xyz, uv), dot(material.maps[map].v.xyz, uv));
}

vec4 sample_map(sampler2D image, int map, Coordinates uv) {
    if (!has_map(map)) {
        return vec4(1.0);
    }
    return textureGrad(image, map_uv(map, uv.at, 1.0), map_uv(map, uv.dx, 0.0), map_uv(map, uv.dy, 0.0));
}

// How far the mips at a pixel have averaged an alpha mask's hard detail away.
float mask_blur(Coordinates uv) {
    vec2 size = vec2(textureSize(base_color_map, 0));
    vec2 dx = size * map_uv(BASE_COLOR, uv.dx, 0.0);
    vec2 dy = size * map_uv(BASE_COLOR, uv.dy, 0.0);
    float lod = min(0.5 * log2(max(max(dot(dx, dx), dot(dy, dy)), 1.0)), 14.0);
    ivec2 mips = int(lod) + ivec2(0, 1);
    return mix(material.mask_noise[mips.x / 4][mips.x % 4], material.mask_noise[mips.y / 4][mips.y % 4], fract(lod));
}

// Takes the colour of a mask's clear texels out of `color`, which is without the vertices' factor.
vec3 solid_color(vec4 color, Coordinates uv) {
    float blur = material.clear_color.r < 0.0 ? 0.0 : mask_blur(uv);
    float share = clamp(color.a / max(material.base_color.a * material.peak_alpha, 1e-6), 1.0 / 64.0, 1.0);
    vec3 solid = (color.rgb - material.base_color.rgb * material.clear_color * (1.0 - share)) / share;
    return mix(color.rgb, min(max(solid, 0.0), material.base_color.rgb), blur);
}

// Whether an alpha mask has a hole here. `alpha` is with the vertices' `vertex_alpha`.
bool is_hole(float alpha, float vertex_alpha, Coordinates uv) {
    float cutoff = material.alpha_cutoff;
    float solid = material.base_color.a * vertex_alpha * material.peak_alpha;
    if (cutoff > 0.0 && solid >= cutoff) {
        vec2 size = vec2(textureSize(base_color_map, 0));
        vec2 reach = size * max(abs(map_uv(BASE_COLOR, uv.dx, 0.0)), abs(map_uv(BASE_COLOR, uv.dy, 0.0)));
        // The noise sticks to the surface, in cells of about a pixel. Its steps are those of the R2
        // sequence, which spreads any share of the cells evenly.
        vec2 cell_size = exp2(round(log2(max(reach, 1e-3))));
        uvec2 cell = uvec2(ivec2(floor(size * map_uv(BASE_COLOR, uv.at, 1.0) / cell_size)));
        float noise = float((cell.x * 3242174889u + cell.y * 2447445414u) >> 24);
        cutoff = mix(cutoff, solid * (noise + 0.5) / 256.0, mask_blur(uv));
    }
    return alpha < cutoff;
}

struct Texel {
    vec4 base_color;
    float metallic;
    float roughness;
    vec3 tangent_normal;
    float occlusion;
    vec3 emissive;
};

Texel sample_material(Coordinates uv, float exposure) {
    Texel texel;
    texel.base_color = material.base_color * sample_map(base_color_map, BASE_COLOR, uv);
    vec4 factors = sample_map(metallic_roughness_map, METALLIC_ROUGHNESS, uv);
    texel.metallic = clamp(material.metallic * factors.b, 0.0, 1.0);
    texel.roughness = clamp(material.roughness * factors.g, 0.0, 1.0);
    vec3 bent = sample_map(normal_map, NORMAL, uv).xyz * 2.0 - 1.0;
    texel.tangent_normal = has_map(NORMAL) ? vec3(bent.xy * material.normal_scale, bent.z) : vec3(0.0, 0.0, 1.0);
    float open = sample_map(occlusion_map, OCCLUSION, uv).r;
    texel.occlusion = clamp(1.0 + material.occlusion_strength * (open - 1.0), 0.0, 1.0);
    texel.emissive = material.emissive * exposure * sample_map(emissive_map, EMISSIVE, uv).rgb;
    return texel;
}

// Moves the colour into the emission, and leaves a surface that reflects nothing. A colour is no
// amount of light, so the exposure does not scale it.
void make_unlit(inout Texel texel) {
    texel.emissive = texel.base_color.rgb;
    texel.base_color.rgb = vec3(0.0);
    texel.metallic = 1.0;
}
