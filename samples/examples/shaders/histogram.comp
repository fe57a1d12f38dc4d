#version 450

layout(local_size_x = 64) in;
layout(binding = 0) readonly buffer Values { uint values[]; };
layout(binding = 1) buffer Bins { uint bins[10]; };

void main() {
    if (gl_GlobalInvocationID.x < values.length()) {
        atomicAdd(bins[values[gl_GlobalInvocationID.x] % 10], 1);
    }
}
