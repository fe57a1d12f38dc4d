#version 450
#extension GL_GOOGLE_include_directive : require

#include "material.glsl"

layout(location = 0) in vec4 uvs;
layout(location = 1) in float alpha;

void main() {
    Coordinates uv = Coordinates(uvs, dFdx(uvs), dFdy(uvs));
    if (is_hole(material.base_color.a * sample_map(base_color_map, BASE_COLOR, uv).a * alpha, alpha, uv)) {
        discard;
    }
}
