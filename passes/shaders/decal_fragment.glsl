// The fragment stage of the decal pass, with or without MSAA.

#include "samples.glsl"
#include "vector.glsl"
#include "view.glsl"
#include "surface.glsl"
#include "material.glsl"
#include "decal.glsl"

layout(input_attachment_index = 0, set = 0, binding = 3) uniform Input depth_input;

#ifdef MSAA
layout(location = 0) flat in vec4 bounds;
#endif

layout(location = 0) out vec4 out_hdr;
layout(location = 1) out vec4 out_albedo;
layout(location = 2) out vec4 out_normal;

vec3 box_position(vec2 pixel, float depth) {
    return vec4(world_position(pixel, depth), 1.0) * decal.box_from_world;
}

vec4 box_uvs(vec3 position) {
    return vec2(0.5 + position.x, 0.5 - position.y).xyxy;
}

void main() {
    // Mips are chosen where the pixel's ray meets the middle of the box. The depth buffer's own
    // slopes jump at silhouettes, which would draw a blurred outline around them.
    vec3 start = box_position(pixel_middle(), 1.0);
    vec3 ray = vec4(toward_eye(pixel_middle()), 0.0) * decal.box_from_world;
    vec4 on_plane = box_uvs(start - ray * (start.z / (abs(ray.z) < 1e-9 ? 1e-9 : ray.z)));
    Coordinates uv = Coordinates(on_plane, dFdx(on_plane), dFdy(on_plane));

#ifdef MSAA
    // Out there, the triangle may cover only some of a pixel's samples.
    if (clamp(pixel_middle(), bounds.xy, bounds.zw) != pixel_middle()) {
        discard;
    }
#endif

    // The samples within the box are painted alike, so a decal makes edges only at its border.
    int inside = 0;
    vec3 position, sum = vec3(0.0);
    for (int index = 0; index < SAMPLES; index++) {
        float depth = load_sample(depth_input, index).r;
        position = box_position(sample_place(index), depth);
        if (depth != 0.0 && all(lessThanEqual(abs(position), vec3(0.5)))) {
            inside |= 1 << index;
            sum += position;
        }
    }
    // Mesa 22 filters by the neighbours' coordinates, so even discarded pixels need their own.
    position = inside == 0 ? position : sum / float(bitCount(inside));
    uv.at = box_uvs(position);
    if (inside == 0) {
        discard;
    }
#ifdef MSAA
    gl_SampleMask[0] = inside;
#endif

    Texel texel = sample_material(uv, view.exposure);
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
