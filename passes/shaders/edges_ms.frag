#version 450
#extension GL_GOOGLE_include_directive : require

#define MSAA
#include "samples.glsl"

layout(input_attachment_index = 0, set = 0, binding = 0) uniform usubpassInputMS coverage_input;
layout(input_attachment_index = 1, set = 0, binding = 1) uniform Input albedo_input;
layout(input_attachment_index = 2, set = 0, binding = 2) uniform Input normal_input;

layout(location = 3) out float out_edge;

void main() {
    // A sample's mask has that sample's own bit, so four equal masks are all full or all empty.
    uint coverage = load_sample(coverage_input, 0).r;
    // Decals write no coverage, and a mask from before the depth test is full on both sides of
    // the line where two triangles cross. Either matters only if it shows in these.
    vec4 albedo = load_sample(albedo_input, 0);
    vec4 normal = load_sample(normal_input, 0);
    out_edge = 0.0;
    for (int index = 1; index < SAMPLES; index++) {
        if (load_sample(coverage_input, index).r != coverage
            || load_sample(albedo_input, index) != albedo
            || load_sample(normal_input, index) != normal) {
            out_edge = 1.0;
        }
    }
}
