#version 460
// Keeps the farthest of each four depths.

layout(local_size_x = 8, local_size_y = 8) in;
layout(binding = 0) uniform sampler2D source;
layout(binding = 1, r32f) writeonly uniform image2D target;
layout(push_constant) uniform Push { bool has_min_sampler; };

void main() {
    ivec2 texel = ivec2(gl_GlobalInvocationID.xy);
    if (any(greaterThanEqual(texel, imageSize(target)))) return;
    vec2 between = vec2(2 * texel + 1) / textureSize(source, 0);
    vec4 four = has_min_sampler ? textureLod(source, between, 0.0).xxxx : textureGather(source, between);
    imageStore(target, texel, vec4(min(min(four.x, four.y), min(four.z, four.w))));
}
