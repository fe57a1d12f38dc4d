#version 450

layout(input_attachment_index = 0, binding = 0) uniform usubpassInput first;
layout(input_attachment_index = 1, binding = 1) uniform usubpassInput second;
layout(input_attachment_index = 2, binding = 2) uniform usubpassInput third;
layout(binding = 3) uniform sampler2D cascade0;
layout(binding = 4) uniform sampler2D cascade1;
layout(binding = 5) uniform sampler2D cascade2;
layout(binding = 6) uniform sampler2D cascade3;
layout(binding = 7) readonly buffer Lights { uint lights; };
layout(location = 0) out uint lit;

void main() {
    ivec2 at = ivec2(gl_FragCoord.xy);
    float shadows = texelFetch(cascade0, at, 0).x + texelFetch(cascade1, at, 0).x
        + texelFetch(cascade2, at, 0).x + texelFetch(cascade3, at, 0).x;
    lit = subpassLoad(first).x + subpassLoad(second).x + subpassLoad(third).x + uint(shadows) + lights;
}
