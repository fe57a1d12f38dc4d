// The filter between the mips of the bloom chain.

#include "compress.glsl"

layout(set = 0, binding = 0) uniform sampler2D source;

layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 out_light;

// `reach` is how far the taps lie from the middle, in the image's texels.
vec3 blurred(sampler2D image, float reach) {
    vec2 offset = reach / vec2(textureSize(image, 0));
    vec3 sum = vec3(0.0);
    for (int corner = 0; corner < 4; corner++) {
        vec2 way = vec2(corner & 1, corner >> 1) * 2.0 - 1.0;
        sum += min(textureLod(image, uv + way * offset, 0.0).rgb, MAX_LIGHT);
    }
    return 0.25 * sum;
}
