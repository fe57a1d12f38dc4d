#version 450

// The bindings below 32 are reserved for `View::bind`.
layout(input_attachment_index = 0, binding = 32) uniform subpassInput depth;
layout(push_constant) uniform Fog {
    // Exposed, like the light that it covers.
    vec3 color;
    // The density times the camera's near distance.
    float thickness;
};
layout(location = 0) out vec4 fog;

// Depth is the near distance over the true one, and 0 for the sky.
void main() {
    fog = vec4(color, 1.0 - exp(-thickness / max(subpassLoad(depth).x, 1e-6)));
}
