// What both phases of culling share.
#include "view.glsl"
#define ACCESS restrict
#include "draws.glsl"

layout(local_size_x = 64) in;
layout(binding = 3) readonly buffer Previous { bool was_visible[]; };

// An instance's box on the screen. It means nothing if the box crosses the near plane.
struct Bounds {
    vec3 least, most;
    bool is_in_frustum, crosses_near;
};

Bounds bound(uint id) {
    Instance instance = view.instances.at[id];
    Bounds bounds = Bounds(vec3(1e30), vec3(-1e30), false, false);
    vec4 inside = vec4(-1.0);
    for (int n = 0; n < 8; n++) {
        vec3 corner = vec3(n & 1, n >> 1 & 1, n >> 2) * vec3(2, 1, 2) - vec3(1, 0, 1);
        vec4 clip = project(instance.base + instance.scale * corner);
        inside = max(inside, clip.w + vec4(clip.xy, -clip.xy));
        bounds.crosses_near = bounds.crosses_near || clip.w < NEAR;
        bounds.least = min(bounds.least, clip.xyz / clip.w);
        bounds.most = max(bounds.most, clip.xyz / clip.w);
    }
    bounds.is_in_frustum = all(greaterThanEqual(inside, vec4(0.0)));
    return bounds;
}

void draw(uint id) {
    uint slot = atomicAdd(draws, 1);
    atomicMax(workgroups[0], slot / BATCH + 1);
    commands[slot] = Command(VERTICES, 1, VERTICES * id, 0);
}
