#version 460
#extension GL_GOOGLE_include_directive : require
// Lists what the last frame saw, if it is still in the frustum.
#include "cull.glsl"

void main() {
    uint id = gl_GlobalInvocationID.x;
    if (id < view.count && was_visible[id] && (!view.culls || bound(id).is_in_frustum)) draw(id);
}
