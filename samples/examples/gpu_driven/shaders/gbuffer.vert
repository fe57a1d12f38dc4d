#version 460
#extension GL_GOOGLE_include_directive : require
#include "vertex.glsl"

layout(location = 0) out vec2 uv;
layout(location = 1) out vec3 normal;
layout(location = 2) out uint material;

void main() {
    Vertex vertex = fetch(gl_VertexIndex);
    gl_Position = vertex.clip;
    uv = vertex.uv;
    normal = vertex.normal;
    material = vertex.material;
}
