// The list that a phase of culling writes, and a G-buffer pass draws. ACCESS qualifies its blocks.

// The instances that one workgroup of the mesh shader draws.
const uint BATCH = 4;

// The first vertex is VERTICES times the instance, so a vertex's index tells both.
struct Command { uint vertices, instances, first_vertex, first_instance; };

layout(binding = 1) ACCESS buffer Counts { uint draws, workgroups[3]; };
layout(binding = 2) ACCESS buffer Commands { Command commands[]; };
