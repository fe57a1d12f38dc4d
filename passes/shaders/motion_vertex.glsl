// The vertex stage of the motion pass, with or without SKINNED and MORPHED.

#include "view.glsl"
#include "placement.glsl"
#include "reprojection.glsl"

layout(set = 0, binding = 2) readonly buffer LastTransforms {
    mat3x4 last_transforms[];
};

// As the last frame's camera sees them.
layout(location = 0) out vec4 out_now;
layout(location = 1) out vec4 out_before;

void main() {
    mat3x4 rows = PLACEMENT(transforms);
    vec3 now = vec4(morphed(position, POSITIONS), 1.0) * rows;
    vec3 before = position;
    MORPH(before, POSITIONS, last_transforms)
    before = vec4(before, 1.0) * PLACEMENT(last_transforms);
    out_now = reprojection.last_clip_from_world * vec4(now, 1.0);
    out_before = reprojection.last_clip_from_world * vec4(before, 1.0);
    gl_Position = clip_position(now);
    gl_PointSize = 1.0;
}
