#version 450
#extension GL_GOOGLE_include_directive : require

#include "compress.glsl"
#include "reprojection.glsl"

layout(set = 0, binding = 0) uniform sampler2D light_image;
layout(set = 0, binding = 1) uniform sampler2D depth_image;
layout(set = 0, binding = 2) uniform sampler2D motion_image;
layout(set = 0, binding = 4) uniform sampler2D history_image;

// Light, and the number of frames in it.
layout(location = 0) out vec4 out_history;

// Catmull-Rom without its corners, in five bilinear taps. One tap would blur a little more each frame.
vec3 sharp_history(vec2 pixel, vec2 size) {
    vec2 middle = floor(pixel - 0.5) + 0.5;
    vec2 t = pixel - middle;
    vec2 before = -0.5 * t * (1.0 - t) * (1.0 - t);
    vec2 after = -0.5 * t * t * (1.0 - t);
    vec2 inner = 1.0 - before - after;
    vec2 at = middle + t * (0.5 + t * (2.0 - 1.5 * t)) / inner;
    vec3 taps[5] = vec3[](
        vec3(at, inner.x * inner.y),
        vec3(middle.x - 1.0, at.y, before.x * inner.y),
        vec3(middle.x + 2.0, at.y, after.x * inner.y),
        vec3(at.x, middle.y - 1.0, inner.x * before.y),
        vec3(at.x, middle.y + 2.0, inner.x * after.y));
    vec4 sum = vec4(0.0);
    for (int tap = 0; tap < 5; tap++) {
        sum += vec4(textureLod(history_image, taps[tap].xy / size, 0.0).rgb, 1.0) * taps[tap].z;
    }
    return sum.rgb / sum.a;
}

void main() {
    ivec2 size = textureSize(light_image, 0);
    ivec2 own = ivec2(gl_FragCoord.xy);
    vec3 now = compress(texelFetch(light_image, own, 0).rgb);

    // The border of a thing moves with it, so the motion is that of the nearest neighbour.
    vec3 low = now, high = now;
    ivec2 nearest = own;
    float depth = texelFetch(depth_image, own, 0).r;
    for (int index = 0; index < 9; index++) {
        ivec2 other = clamp(own + ivec2(index % 3, index / 3) - 1, ivec2(0), size - 1);
        vec3 color = compress(texelFetch(light_image, other, 0).rgb);
        low = min(low, color);
        high = max(high, color);
        float other_depth = texelFetch(depth_image, other, 0).r;
        nearest = other_depth > depth ? other : nearest;
        depth = max(depth, other_depth);
    }

    vec4 clip = reprojection.last_clip_from_clip * vec4(gl_FragCoord.xy / vec2(size) * 2.0 - 1.0, depth, 1.0);
    vec2 uv = 0.5 * clip.xy / clip.w + 0.5 + texelFetch(motion_image, nearest, 0).xy;
    float frames = 0.0;
    if (clip.w > 0.0 && all(lessThanEqual(abs(uv - 0.5), vec2(0.5)))) {
        frames = min(textureLod(history_image, uv, 0.0).a, reprojection.max_frames);
        vec3 before = sharp_history(uv * vec2(size), vec2(size)) * reprojection.exposure_change;
        // A colour that no neighbour has any more is of something that has gone.
        before = clamp(compress(before), low, high);
        now = mix(now, before, frames / (frames + 1.0));
    }
    out_history = vec4(expand(now), frames + 1.0);
}
