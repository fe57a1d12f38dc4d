// Ambient occlusion from depth alone, with or without MSAA. A group estimates a square of pixels
// into shared memory, and then filters the noise out of all but its border.

#include "vector.glsl"
#include "view.glsl"

#ifdef MSAA
layout(set = 0, binding = 1) uniform sampler2DMS depth_image;
const vec2 SAMPLE_PLACE = vec2(3, 1) / 8;
#else
layout(set = 0, binding = 1) uniform sampler2D depth_image;
const vec2 SAMPLE_PLACE = vec2(0.5);
#endif
layout(set = 0, binding = 2, r32f) uniform writeonly image2D open_image;

layout(push_constant) uniform Ssao {
    float radius;
    float strength;
};

// `GROUP_PIXELS` in pass/ssao.rs is `FILTERED`.
const int BORDER = 2, ESTIMATED = 32, FILTERED = ESTIMATED - 2 * BORDER;
const int THREADS = 128, PROBES = 12;
const float TAU = 6.2831853;

layout(local_size_x = THREADS) in;

// The open share, and Z in the view.
shared vec2 estimates[ESTIMATED * ESTIMATED];

bool on_screen(ivec2 pixel) {
    return all(lessThan(uvec2(pixel), uvec2(imageSize(open_image))));
}

float depth_at(ivec2 pixel) {
    return on_screen(pixel) ? texelFetch(depth_image, pixel, 0).r : 0.0;
}

vec3 point_at(ivec2 pixel, float depth) {
    return view_position(vec2(pixel) + SAMPLE_PLACE, depth);
}

// One pixel's step along the surface, taken on the side where that does not bend or break off.
vec3 tangent(ivec2 pixel, float depth, ivec2 way) {
    vec2 next = vec2(depth_at(pixel + way), depth_at(pixel - way));
    vec2 bend = abs(2.0 * next - depth - vec2(depth_at(pixel + 2 * way), depth_at(pixel - 2 * way)));
    float slope = bend.x < bend.y ? next.x - depth : depth - next.y;
    return point_at(pixel + way, max(depth + slope, 1e-3 * depth)) - point_at(pixel, depth);
}

// Probes points in the hemisphere over the surface, by the cosine law. A block of 4 by 4 pixels
// shares out one even spiral of them.
vec2 estimate(ivec2 pixel) {
    float depth = depth_at(pixel);
    if (depth == 0.0) {
        return vec2(1.0, -1e30);
    }
    vec3 origin = point_at(pixel, depth);
    vec3 along = normalize_or(tangent(pixel, depth, ivec2(1, 0)), vec3(1.0, 0.0, 0.0));
    vec3 normal = normalize_or(cross(tangent(pixel, depth, ivec2(0, 1)), along), vec3(0.0, 0.0, 1.0));
    mat3 frame = mat3(along, cross(normal, along), normal);

    int first = PROBES * ((pixel.x & 3) + 4 * (pixel.y & 3));
    float hidden = 0.0;
    for (int probe = first; probe < first + PROBES; probe++) {
        vec3 spread = fract(0.5 + float(probe) * vec3(0.618034, 0.414214, 0.732051));
        vec2 disc = sqrt(spread.y) * vec2(cos(TAU * spread.x), sin(TAU * spread.x));
        vec3 point = origin + frame * vec3(disc, sqrt(1.0 - spread.y)) * (radius * mix(0.1, 1.0, spread.z));
        vec4 clip = view.clip_from_view * vec4(point, 1.0);
        vec2 place = clamp(0.5 * clip.xy / max(clip.w, 1e-20) + 0.5, -1.0, 2.0);
        ivec2 there = ivec2(floor(place / view.pixel_size));
        float found = depth_at(there);
        if (found > 0.0 && found * clip.w > clip.z) {
            // The surface cannot hide itself, and what floats far in front of it hides nothing.
            vec3 offset = (point_at(there, found) - origin) / radius;
            hidden += step(0.02, dot(offset, normal)) * (1.0 - smoothstep(1.25, 2.0, length(offset)));
        }
    }
    return vec2(1.0 - hidden / float(PROBES), origin.z);
}

void main() {
    ivec2 corner = ivec2(gl_WorkGroupID.xy) * FILTERED;
    for (int at = int(gl_LocalInvocationIndex); at < ESTIMATED * ESTIMATED; at += THREADS) {
        estimates[at] = estimate(corner - BORDER + ivec2(at % ESTIMATED, at / ESTIMATED));
    }
    barrier();

    for (int at = int(gl_LocalInvocationIndex); at < FILTERED * FILTERED; at += THREADS) {
        ivec2 own = ivec2(at % FILTERED, at / FILTERED);
        int middle = (own.y + BORDER) * ESTIMATED + own.x + BORDER;
        float z = estimates[middle].y;
        vec2 sums = vec2(0.0);
        for (int y = -BORDER; y <= BORDER; y++) {
            for (int x = -BORDER; x <= BORDER; x++) {
                // Halving the rim counts each part of the spiral once.
                vec2 other = estimates[middle + y * ESTIMATED + x];
                float weight = (abs(x) == BORDER ? 0.5 : 1.0) * (abs(y) == BORDER ? 0.5 : 1.0);
                sums += vec2(1.0 - other.x, 1.0) * weight * max(1.0 - abs(other.y - z) / radius, 0.0);
            }
        }
        if (on_screen(corner + own)) {
            float open = 1.0 - sums.x / sums.y;
            imageStore(open_image, corner + own, vec4(open >= 1.0 ? 1.0 : pow(max(open, 1e-6), strength)));
        }
    }
}
