#version 460
#extension GL_EXT_nonuniform_qualifier : require

layout(set = 1, binding = 0) uniform sampler2D materials[];
layout(location = 0) flat in vec2 uv;
layout(location = 1) flat in vec3 normal;
layout(location = 2) flat in uint material;
layout(location = 0) out vec4 albedo;
layout(location = 1) out vec4 packed_normal;
layout(location = 2) out float distance;

void main() {
    albedo = texture(materials[nonuniformEXT(material)], uv);
    packed_normal = vec4(0.5 * normal + 0.5, 0.0);
    distance = 1.0 / gl_FragCoord.w;
}
