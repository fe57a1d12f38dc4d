// Reading the shadow maps of the sun and the lamps. Needs view.glsl.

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

// False in the pipelines for frames without them, which are then smaller and quicker to build.
layout(constant_id = 1000) const bool HAS_LAMP_SHADOWS = true;

// `LampMap` in pass/lamp_maps.rs is the other half.
struct LampMap {
    // Multiplied from the left. W is the distance along the map's axis.
    mat4 clip_from_world;
    // The lamp's place in the list of lights.
    uint light;
    // The lamp's maps: 1 or 6. It is 0 after the last lamp.
    uint faces;
    // At a distance of 1.
    float texel_size;
    float range;
};

// One for each layer of `lamp_shadow_maps`, in the order of the lights.
layout(set = 0, binding = 13) readonly buffer LampShadows {
    LampMap lamp_shadows[];
};

layout(set = 0, binding = 14) uniform sampler2DArray lamp_shadow_maps;

// A layer of maps, as it is about one point.
struct ShadowLookup {
    uint layer;
    mat4 clip_from_world;
    // In world units.
    float texel_size;
    // The change of depth over that length.
    float texel_depth;
    float depth_step;
};

// In texels from the middle of the first, and depth.
vec3 shadow_place(ShadowLookup map, float size, vec3 position) {
    vec4 clip = vec4(position, 1.0) * map.clip_from_world;
    clip.xyz /= max(clip.w, 1e-9);
    return vec3((0.5 * clip.xy + 0.5) * size - 0.5, clip.z);
}

// The shaded share of a box three texels wide.
float filtered_share(sampler2DArray maps, ShadowLookup map, vec3 position) {
    float size = float(textureSize(maps, 0).x);
    vec3 place = shadow_place(map, size, position);
    vec2 corner = floor(place.xy);
    vec2 into = place.xy - corner;
    float shaded = 0.0;
    for (int quad = 0; quad < 4; quad++) {
        bvec2 second = bvec2(quad & 1, quad >> 1);
        vec4 depths = textureGather(maps, vec3((corner + 2.0 * vec2(second)) / size, map.layer));
        vec2 low = mix(1.0 - into, vec2(1.0), second);
        vec2 high = mix(vec2(1.0), into, second);
        vec4 weights = vec4(low.x * high.y, high.x * high.y, high.x * low.y, low.x * low.y);
        shaded += dot(weights, vec4(greaterThan(depths, vec4(max(place.z + map.depth_step, 0.0)))));
    }
    return shaded / 9.0;
}

// 1 just behind a flat caster, and 0 before it or well behind it. It goes by the plane through the
// four nearest texels, and so needs no bias.
float just_behind(sampler2DArray maps, ShadowLookup map, vec3 position) {
    // As in pass/shadows.rs.
    const float SLOPE_BIAS = 2.0;
    // A steeper step is taken for the border of a caster.
    const float MAX_SLOPE = 12.0;

    float size = float(textureSize(maps, 0).x);
    vec3 place = shadow_place(map, size, position);
    vec2 corner = floor(place.xy);
    vec4 depths = textureGather(maps, vec3((corner + 1.0) / size, map.layer));
    vec4 gaps = (depths - place.z) / map.texel_depth;
    vec4 steps = abs(gaps - gaps.yzwx);
    float slope = max(max(steps.x, steps.z), max(steps.y, steps.w));
    vec2 rows = mix(gaps.wx, gaps.zy, place.x - corner.x);
    float gap = mix(rows.x, rows.y, place.y - corner.y) + SLOPE_BIAS * slope;
    bool is_behind = slope < MAX_SLOPE && depths.x > 0.0 && gap > 0.0;
    return is_behind ? clamp(2.0 - gap / (6.0 + 6.0 * slope), 0.0, 1.0) : 0.0;
}

float shaded_share(sampler2DArray maps, ShadowLookup map, vec3 position, vec3 normal, vec3 to_eye) {
    // With the casters' slope bias, this keeps the filter from finding the surface itself.
    const float LIFT_TEXELS = 1.5;

    vec3 lift = normal * map.texel_size;
    float shaded = filtered_share(maps, map, position + LIFT_TEXELS * lift);
    // That bias and the filter let light in where a wall stands on the surface. So two points up the
    // wall are tested too, a little to the side of it that the eye is on.
    vec3 foot = position + to_eye * map.texel_size;
    float sealed = 1.0;
    for (float height = 4.0; height <= 6.0 && sealed > shaded; height += 2.0) {
        sealed = min(sealed, just_behind(maps, map, foot + height * lift));
    }
    return max(shaded, sealed);
}

// The filter's weights sum to 1 only as far as they are rounded.
float unshaded(float shaded) {
    return shaded > 1.0 - 1e-4 ? 0.0 : 1.0 - shaded;
}

float sun_visibility(vec3 position, vec3 normal, vec3 to_eye) {
    float along = dot(view.world_from_view[3].xyz - position, view.world_from_view[2].xyz);
    float shaded = 0.0;
    float left = 1.0;
    // Read here, as lavapipe 26.1 crashes on a buffer that is first read in a loop's condition and again after it.
    uint count = cascades.count;
    for (uint cascade = 0u; cascade < count; cascade++) {
        float share = min((cascades.ends[cascade] - along) / cascades.fades[cascade], left);
        if (share > 0.0) {
            mat4 rows = mat4(cascades.clip_from_world[cascade]);
            float texel = cascades.texel_sizes[cascade];
            ShadowLookup map = ShadowLookup(cascade, rows, texel, texel * length(rows[2].xyz), cascades.depth_step);
            shaded += share * shaded_share(shadow_maps, map, position, normal, to_eye);
            left -= share;
        }
    }
    return unshaded(shaded);
}

// `first` starts at 0 and walks along `lamp_shadows`, so the lights must come in the order of their list.
float lamp_visibility(inout uint first, uint light, vec3 from_lamp, vec3 position, vec3 normal, vec3 to_eye) {
    // Before the loop, as in `sun_visibility`.
    uint faces = lamp_shadows[first].faces;
    while (faces != 0u && lamp_shadows[first].light < light) {
        first += faces;
        faces = lamp_shadows[first].faces;
    }
    if (faces == 0u || lamp_shadows[first].light != light) {
        return 1.0;
    }
    uint layer = first;
    if (faces > 1u) {
        vec3 sizes = abs(from_lamp);
        uint axis = sizes.x >= max(sizes.y, sizes.z) ? 0u : sizes.y >= sizes.z ? 1u : 2u;
        layer += 2u * axis + uint(from_lamp[axis] < 0.0);
    }
    mat4 rows = lamp_shadows[layer].clip_from_world;
    float along = max(dot(vec4(position, 1.0), rows[3]), 1e-9);
    float texel = lamp_shadows[layer].texel_size;
    ShadowLookup map = ShadowLookup(layer, rows, texel * along, texel * rows[2].w / along, 0.0);
    return unshaded(shaded_share(lamp_shadow_maps, map, position, normal, to_eye));
}
