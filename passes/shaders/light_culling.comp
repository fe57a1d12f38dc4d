#version 450
#extension GL_GOOGLE_include_directive : require

#define FILLS_GRID
#include "view.glsl"
#include "light_list.glsl"
#include "light_grid.glsl"

// X is the row and Y is the word, so the invocations of a group all read the same lights.
layout(local_size_x = 64) in;

layout(push_constant) uniform Push {
    GridShape shape;
};

// Whether any of the light falls on the side of the plane that its unit normal points to.
bool reaches(Light light, vec4 plane) {
    float facing = clamp(dot(plane.xyz, light.direction), -1.0, 1.0);
    float rim = light.cone_scale == 0.0 ? -1.0 : clamp(-light.cone_offset / light.cone_scale, -1.0, 1.0);
    // The cosine of the angle between the normal and the nearest ray of the cone.
    float nearest = facing >= rim ? 1.0 : facing * rim + sqrt((1.0 - facing * facing) * (1.0 - rim * rim));
    float range = inversesqrt(max(light.inverse_range2, 1e-30));
    return dot(plane, vec4(light.position, 1.0)) + range * max(nearest + 1e-3, 0.0) >= 0.0;
}

// In the world, the plane on which one clip coordinate over W is `at`. It faces higher values.
vec4 clip_plane(int axis, float at) {
    mat4 rows = transpose(view.clip_from_world);
    vec4 plane = rows[axis] - at * rows[3];
    return plane / length(plane.xyz);
}

void main() {
    uint row = gl_GlobalInvocationID.x;
    uint word = gl_GlobalInvocationID.y;
    if (row == 0u && word == 0u) {
        grid.shape = shape;
    }
    if (row >= shape.tiles + shape.slices || word >= row_words()) {
        return;
    }

    // Each cell is a little too large, so that rounding cannot put a point outside its own.
    vec4 planes[4];
    if (row < shape.tiles) {
        vec2 corner = vec2(uvec2(row % shape.columns, row / shape.columns) * shape.tile_size);
        vec2 low = (corner - 0.5) * view.pixel_size * 2.0 - 1.0;
        vec2 high = (corner + float(shape.tile_size) + 0.5) * view.pixel_size * 2.0 - 1.0;
        planes = vec4[](clip_plane(0, low.x), -clip_plane(0, high.x), clip_plane(1, low.y), -clip_plane(1, high.y));
    } else {
        uint slice = row - shape.tiles;
        vec4 front = -clip_plane(2, slice_depth(float(slice) - 0.05, shape.slices));
        // The last slice has no end.
        vec4 back = slice + 1u == shape.slices ? front : clip_plane(2, slice_depth(float(slice) + 1.05, shape.slices));
        planes = vec4[](front, back, front, back);
    }

    uint bits = 0u;
    for (uint bit = 0u; bit < min(view.light_count - 32u * word, 32u); bit++) {
        Light light = lights[32u * word + bit];
        bool inside = reaches(light, planes[0]) && reaches(light, planes[1])
            && reaches(light, planes[2]) && reaches(light, planes[3]);
        bits |= uint(light.is_sun || inside) << bit;
    }
    grid.bits[row * row_words() + word] = bits;
}
