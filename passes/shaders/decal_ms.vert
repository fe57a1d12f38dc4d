#version 450
#extension GL_GOOGLE_include_directive : require

// One triangle about a decal's box. Each fragment reads the depth of all four samples, so it must
// cover them all, which a fragment on an edge of the box's own triangles does not.

#include "view.glsl"
#include "decal.glsl"

// The least and the greatest corner of a rectangle of whole pixels, well within the triangle.
layout(location = 0) flat out vec4 bounds;

void main() {
    vec2 least = vec2(1.0), greatest = vec2(-1.0);
    float farthest = 1.0;
    int behind_eye = 0;
    for (int bits = 0; bits < 8; bits++) {
        vec3 corner = vec3(bits & 1, bits >> 1 & 1, bits >> 2) - 0.5;
        vec4 clip = clip_position(vec4(corner, 1.0) * decal.world_from_box);
        if (clip.w > 0.0) {
            least = min(least, clip.xy / clip.w);
            greatest = max(greatest, clip.xy / clip.w);
            farthest = min(farthest, clip.z / clip.w);
        } else {
            behind_eye++;
        }
    }
    // A box that passes the eye can reach any pixel.
    vec4 reach = behind_eye == 0 ? clamp(vec4(least, greatest), -1.0, 1.0) : vec4(-1, -1, 1, 1);
    reach = (0.5 + 0.5 * reach) / view.pixel_size.xyxy;
    // One more pixel all round gives every painted pixel its neighbours.
    bounds = vec4(floor(reach.xy) - 1.0, ceil(reach.zw) + 1.0);

    bool is_seen = behind_eye < 8 && all(lessThan(reach.xy, reach.zw));
    vec2 legs = is_seen ? 2.0 * (bounds.zw - bounds.xy + 2.0) : vec2(0.0);
    vec2 pixel = bounds.xy - 1.0 + legs * vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1);
    // The depth test rejects what lies behind the whole box.
    gl_Position = vec4(pixel * view.pixel_size * 2.0 - 1.0, max(farthest, 0.0), 1.0);
}
