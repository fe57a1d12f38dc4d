// Reading the sun's shadow maps. Needs view.glsl.

// `Cascades` in pass/cascades.rs is the other half.
layout(set = 0, binding = 8) uniform Cascades {
    // To clip space, in which depth is 1 nearest the sun.
    mat3x4 clip_from_world[4];
    // Along the view: where each map ends, and over what length it gives way to the next.
    vec4 ends;
    vec4 fades;
    // In world units.
    vec4 texel_sizes;
    // 0 if there are no shadows.
    uint count;
    // The sun's place in the list of lights.
    uint light;
    // Covers the rounding of the maps' depth.
    float depth_step;
} cascades;

layout(set = 0, binding = 9) uniform sampler2DArray shadow_maps;

// The shaded share of a box three texels wide.
float shaded_share(uint cascade, vec3 position) {
    vec3 clip = vec4(position, 1.0) * cascades.clip_from_world[cascade];
    float size = float(textureSize(shadow_maps, 0).x);
    vec2 texel = (0.5 * clip.xy + 0.5) * size - 0.5;
    vec2 corner = floor(texel);
    vec2 into = texel - corner;
    float shaded = 0.0;
    for (int quad = 0; quad < 4; quad++) {
        bvec2 second = bvec2(quad & 1, quad >> 1);
        vec4 depths = textureGather(shadow_maps, vec3((corner + 2.0 * vec2(second)) / size, cascade));
        vec2 low = mix(1.0 - into, vec2(1.0), second);
        vec2 high = mix(vec2(1.0), into, second);
        vec4 weights = vec4(low.x * high.y, high.x * high.y, high.x * low.y, low.x * low.y);
        shaded += dot(weights, vec4(greaterThan(depths, vec4(max(clip.z + cascades.depth_step, 0.0)))));
    }
    return shaded / 9.0;
}

float sun_visibility(vec3 position, vec3 normal) {
    // With the casters' slope bias, this keeps the filter from finding the surface itself.
    const float LIFT_TEXELS = 1.5;

    float along = dot(view.world_from_view[3].xyz - position, view.world_from_view[2].xyz);
    float visible = 1.0;
    float left = 1.0;
    for (uint cascade = 0u; cascade < cascades.count; cascade++) {
        float share = min((cascades.ends[cascade] - along) / cascades.fades[cascade], left);
        if (share > 0.0) {
            vec3 lifted = position + normal * (LIFT_TEXELS * cascades.texel_sizes[cascade]);
            visible -= share * shaded_share(cascade, lifted);
            left -= share;
        }
    }
    return visible < 1e-4 ? 0.0 : visible;
}
