// The fragment stage of the tone-mapping pass, with or without MSAA.

#include "samples.glsl"
#include "srgb.glsl"

layout(input_attachment_index = 0, set = 0, binding = 0) uniform Input hdr_input;

// `ToneConstants` in pass/tone_map.rs is the other half.
layout(push_constant) uniform Tone {
    bool neutral;
    bool encodes_srgb;
} tone;

layout(location = 0) out vec4 out_color;

// The Khronos PBR Neutral curve.
vec3 neutral(vec3 color) {
    const float KNEE = 0.76;
    const float DESATURATION = 0.15;

    float least = min(color.r, min(color.g, color.b));
    color -= least < 0.08 ? least - 6.25 * least * least : 0.04;
    float peak = max(color.r, max(color.g, color.b));
    if (peak < KNEE) {
        return color;
    }
    float new_peak = 1.0 - (1.0 - KNEE) * (1.0 - KNEE) / (peak + 1.0 - 2.0 * KNEE);
    float kept = 1.0 / (DESATURATION * (peak - new_peak) + 1.0);
    return mix(vec3(new_peak), color * (new_peak / peak), kept);
}

void main() {
    // Samples are averaged after the curve, or one bright sample would fill its whole pixel.
    vec3 color = vec3(0.0);
    for (int index = 0; index < SAMPLES; index++) {
        // Blending may have overflowed to infinity.
        vec3 light = min(load_sample(hdr_input, index).rgb, 65000.0);
        color += clamp(tone.neutral ? neutral(light) : light, 0.0, 1.0) / float(SAMPLES);
    }
    out_color = vec4(tone.encodes_srgb ? encode_srgb(color) : color, 1.0);
}
