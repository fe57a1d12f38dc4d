// The vertex stage of every mesh, with or without SKINNED and MORPHED.

#include "vector.glsl"
#include "view.glsl"
#include "placement.glsl"

layout(location = 1) in vec4 normal;
layout(location = 2) in vec4 tangent;
layout(location = 3) in vec4 uvs;
layout(location = 4) in vec4 color;

layout(location = 0) out vec3 out_position;
layout(location = 1) out vec4 out_normal;
layout(location = 2) out vec4 out_tangent;
layout(location = 3) out vec4 out_uvs;
layout(location = 4) out vec4 out_color;

void main() {
    mat3x4 rows = PLACEMENT(transforms);
    mat3 axes = transpose(mat3(rows));
    mat3 cofactors = mat3(cross(axes[1], axes[2]), cross(axes[2], axes[0]), cross(axes[0], axes[1]));
    float handedness = dot(axes[0], cofactors[0]) < 0.0 ? -1.0 : 1.0;

    out_position = vec4(morphed(position, POSITIONS), 1.0) * rows;
    out_normal = vec4(normalize_or(cofactors * morphed(normal.xyz, NORMALS), vec3(0.0)) * handedness, normal.w);
    out_tangent = vec4(normalize_or(axes * morphed(tangent.xyz, TANGENTS), vec3(0.0)), tangent.w * handedness);
    out_uvs = uvs;
    out_color = color;
    gl_Position = clip_position(out_position);
    gl_PointSize = 1.0;
}
