#version 450
#extension GL_GOOGLE_include_directive : require

#include "vector.glsl"
#include "view.glsl"
#include "surface.glsl"
#include "material.glsl"
#include "decal.glsl"

layout(input_attachment_index = 0, set = 0, binding = 3) uniform subpassInput depth_input;

layout(location = 0) out vec4 out_albedo;
layout(location = 1) out vec4 out_normal;
layout(location = 2) out vec4 out_hdr;

vec3 box_position(float depth) {
    return vec4(world_position(gl_FragCoord.xy, depth), 1.0) * decal.box_from_world;
}

vec4 box_uvs(vec3 position) {
    return vec2(0.5 + position.x, 0.5 - position.y).xyxy;
}

void main() {
    // Mips are chosen where the pixel's ray meets the middle of the box. The depth buffer's own
    // slopes jump at silhouettes, which would draw a blurred outline around them.
    vec3 start = box_position(1.0);
    vec3 ray = vec4(toward_eye(gl_FragCoord.xy), 0.0) * decal.box_from_world;
    vec4 on_plane = box_uvs(start - ray * (start.z / (abs(ray.z) < 1e-9 ? 1e-9 : ray.z)));
    float depth = subpassLoad(depth_input).r;
    vec3 position = box_position(depth);
    Coordinates uv = Coordinates(box_uvs(position), dFdx(on_plane), dFdy(on_plane));
    if (depth == 0.0 || !all(lessThanEqual(abs(position), vec3(0.5)))) {
        discard;
    }

    Texel texel = sample_material(uv);
    if (material.unlit) {
        make_unlit(texel);
    }
    float opacity = clamp(texel.base_color.a, 0.0, 1.0) * (1.0 - smoothstep(0.35, 0.5, abs(position.z)));

    mat3 axes = transpose(mat3(decal.world_from_box));
    mat3 frame = mat3(normalize(axes[0]), normalize(axes[1]), normalize(decal.box_from_world[2].xyz));
    vec3 normal = normalize_or(frame * texel.tangent_normal, frame[2]);

    out_albedo = vec4(texel.base_color.rgb, decal.adds_metal ? opacity * texel.metallic : opacity);
    out_normal = vec4(encode_normal(normal), texel.roughness, opacity);
    out_hdr = vec4(dither_hdr(texel.emissive), opacity);
}
