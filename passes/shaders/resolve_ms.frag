#version 450
#extension GL_GOOGLE_include_directive : require

#define MSAA
#include "samples.glsl"
#include "compress.glsl"

layout(input_attachment_index = 0, set = 0, binding = 0) uniform Input hdr_input;

layout(location = 0) out vec4 out_light;

void main() {
    vec3 mean = vec3(0.0);
    for (int index = 0; index < SAMPLES; index++) {
        mean += compress(load_sample(hdr_input, index).rgb) / float(SAMPLES);
    }
    out_light = vec4(expand(mean), 1.0);
}
