// The scene's lights. `LightRecord` in gpu/layout.rs is the other half.

struct Light {
    vec3 position;
    float inverse_range2;
    vec3 intensity;
    bool is_sun;
    vec3 direction;
    float cone_scale;
    float cone_offset;
};

layout(set = 0, binding = 2) readonly buffer Lights {
    Light lights[];
};
