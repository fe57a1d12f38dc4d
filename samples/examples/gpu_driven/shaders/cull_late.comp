#version 460
#extension GL_GOOGLE_include_directive : require
// Tests everything against the early depth, and lists what has come into sight.
#include "cull.glsl"

layout(binding = 4) writeonly buffer Current { bool is_visible[]; };
layout(binding = 5) uniform sampler2D pyramid;

ivec2 pixel(vec2 on_screen) {
    return ivec2(clamp((0.5 * on_screen + 0.5) * view.size, vec2(0.0), view.size - 1.0));
}

bool can_be_seen(Bounds bounds) {
    if (!bounds.is_in_frustum || bounds.crosses_near) return bounds.is_in_frustum;
    // In this mip, the box spans at most four texels each way.
    ivec2 first = pixel(bounds.least.xy), last = pixel(bounds.most.xy);
    int mip = max(findMSB(max(last.x - first.x, last.y - first.y) / 3), 0);
    first >>= mip + 1;
    last >>= mip + 1;
    float farthest = 1.0;
    for (int y = first.y; y <= last.y; y++)
        for (int x = first.x; x <= last.x; x++)
            farthest = min(farthest, texelFetch(pyramid, ivec2(x, y), mip).x);
    return bounds.most.z >= farthest;
}

void main() {
    uint id = gl_GlobalInvocationID.x;
    if (id >= view.count) return;
    bool is_seen = !view.culls || can_be_seen(bound(id));
    if (is_seen && !was_visible[id]) draw(id);
    is_visible[id] = is_seen;
}
