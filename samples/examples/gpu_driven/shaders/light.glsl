// Sun, sky and haze. The including shader says what is in shadow.
#include "view.glsl"

layout(input_attachment_index = 0, binding = 1) uniform subpassInput albedos;
layout(input_attachment_index = 1, binding = 2) uniform subpassInput normals;
layout(input_attachment_index = 2, binding = 3) uniform subpassInput distances;
layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 light;

const vec3 SUN = normalize(vec3(-0.75, 0.55, 0.2));

bool is_shadowed(vec3 point);

vec3 sky(vec3 direction) {
    vec3 blue = mix(vec3(0.95, 0.85, 0.78), vec3(0.16, 0.36, 0.85), smoothstep(-0.1, 0.4, direction.y));
    return blue + vec3(1.0, 0.6, 0.25) * pow(0.5 + 0.5 * dot(direction, SUN), 4.0);
}

void main() {
    vec2 on_screen = 2.0 * uv - 1.0;
    vec3 ray = view.forward + on_screen.x * view.right / dot(view.right, view.right)
        + on_screen.y * view.down / dot(view.down, view.down);
    float distance = subpassLoad(distances).x;
    light = vec4(sky(normalize(ray)), 1.0);
    if (distance == 0.0) return;

    vec3 normal = normalize(2.0 * subpassLoad(normals).xyz - 1.0);
    float sun = max(dot(normal, SUN), 0.0);
    if (sun > 0.0 && is_shadowed(view.eye + distance * ray + 0.01 * normal)) sun = 0.0;
    vec3 ambient = mix(vec3(0.1, 0.1, 0.1), vec3(0.26, 0.36, 0.56), 0.5 + 0.5 * normal.y);
    vec3 lit = subpassLoad(albedos).rgb * (ambient + sun * vec3(2.6, 2.1, 1.5));
    light.rgb = mix(light.rgb, lit, exp(-pow(distance / 460.0, 2.0)));
}
