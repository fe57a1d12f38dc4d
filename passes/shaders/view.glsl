// The camera, and the sky as exposed. `ViewUniform` in gpu/layout.rs is the other half.

layout(set = 0, binding = 0) uniform View {
    mat4 clip_from_world;
    mat4 view_from_clip;
    mat4 world_from_view;
    vec3 zenith;
    uint light_count;
    vec3 horizon;
    bool orthographic;
    vec3 ground;
    float exposure;
    vec2 pixel_size;
    // From the environment's texels to exposed light. 0 if there is none, or it does not show.
    float environment_scale;
    float background_scale;
    vec3 ambient;
    mat4 clip_from_view;
} view;

// From the scene's units to those of the images of light, in which 1 is white.
vec3 expose(vec3 light) {
    return light * view.exposure;
}

vec4 clip_position(vec3 world) {
    return view.clip_from_world * vec4(world, 1.0);
}

vec3 view_position(vec2 pixel, float depth) {
    vec4 position = view.view_from_clip * vec4(pixel * view.pixel_size * 2.0 - 1.0, depth, 1.0);
    return position.xyz / position.w;
}

vec3 world_position(vec2 pixel, float depth) {
    return (view.world_from_view * vec4(view_position(pixel, depth), 1.0)).xyz;
}

// The unit vector, in the world, from whatever a pixel shows to the camera.
vec3 toward_eye(vec2 pixel) {
    vec3 backward = view.orthographic ? vec3(0.0, 0.0, 1.0) : -view_position(pixel, 1.0);
    return mat3(view.world_from_view) * normalize(backward);
}
