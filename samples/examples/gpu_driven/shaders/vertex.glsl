// One vertex of one instance, for the vertex shader and the mesh shader alike.
#include "view.glsl"

struct Vertex {
    vec4 clip;
    vec2 uv;
    vec3 normal;
    uint material;
};

vec3 corner(Instance instance, uint n) {
    uint at = 3 * (VERTICES * instance.shape + n);
    return instance.scale * vec3(view.vertices.at[at], view.vertices.at[at + 1], view.vertices.at[at + 2]);
}

Vertex fetch(uint index) {
    Instance instance = view.instances.at[index / VERTICES];
    uint n = index % VERTICES, first = n - n % 3;
    vec3 a = corner(instance, first), b = corner(instance, first + 1), c = corner(instance, first + 2);
    precise vec3 world = instance.base + corner(instance, n);
    // Materials lie over the map, and an instance takes its shade from where it stands.
    precise vec2 uv = 0.029 * instance.base.xz;
    return Vertex(project(world), uv, normalize(cross(b - a, c - a)), instance.material);
}
