// The fragment stage of the debug views, with or without MSAA.

#include "gbuffer_inputs.glsl"
#include "light_grid.glsl"

// In the order of `DebugView`.
const uint ALBEDO = 0, NORMAL = 1, ROUGHNESS = 2, METALLIC = 3, OCCLUSION = 4, DEPTH = 5, EDGES = 6;

layout(push_constant) uniform Push {
    uint shown;
};

layout(location = 0) out vec4 out_color;

vec3 light_count(float depth) {
    NearLights near = near_lights(vec3(pixel_middle(), depth));
    float count = 0.0;
    for (uint index; next_light(near, index);) {
        count++;
    }
    float heat = min(log2(max(count, 1.0)) / 3.0, 2.0);
    return max(1.0 - abs(heat - vec3(2.0, 1.0, 0.0)), 0.0) * min(count, 1.0);
}

void main() {
    float occlusion;
    Surface surface = load_surface(0, occlusion);
    float depth = load_sample(depth_input, 0).r;
    vec3 code;
    switch (shown) {
        case ALBEDO: code = encode_srgb(surface.base_color); break;
        case NORMAL: code = 0.5 + 0.5 * surface.normal; break;
        case ROUGHNESS: code = vec3(surface.roughness); break;
        case METALLIC: code = vec3(surface.metallic); break;
        case OCCLUSION: code = vec3(occlusion); break;
        case DEPTH: code = vec3(sqrt(sqrt(depth))); break;
        case EDGES: code = vec3(0.4 * dot(encode_srgb(surface.base_color), vec3(1.0 / 3.0))); break;
        default: code = light_count(depth);
    }
    code = shown == EDGES && is_edge(0) ? vec3(1.0, 0.0, 0.0) : depth == 0.0 ? vec3(0.0) : code;
    out_color = vec4(decode_srgb(code), 1.0);
}
