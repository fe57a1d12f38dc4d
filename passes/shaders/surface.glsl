// What lighting needs to know of a point, and its packing in the G-buffer. Needs view.glsl.

struct Surface {
    vec3 base_color;
    float metallic;
    float roughness;
    vec3 normal;
};

// Lambert's azimuthal projection about the view axis. Its only seam faces away from the camera,
// so decals can blend the encoded values. The 511 of 1023 puts zero on a representable value.
vec2 encode_normal(vec3 normal) {
    vec3 local = normal * mat3(view.world_from_view);
    vec2 disc = local.xy * inversesqrt(max(2.0 + 2.0 * local.z, 1e-6));
    return (disc + 1.0) * (511.0 / 1023.0);
}

vec3 decode_normal(vec2 encoded) {
    vec2 disc = encoded * (1023.0 / 511.0) - 1.0;
    float radius2 = min(dot(disc, disc), 1.0);
    vec3 local = vec3(2.0 * disc * sqrt(1.0 - radius2), 1.0 - 2.0 * radius2);
    return mat3(view.world_from_view) * local;
}

// Rounds to the 6, 6 and 5 mantissa bits of the HDR target with an ordered dither. Left to the
// device, gradients would band, and some devices would round them all down.
vec3 dither_hdr(vec3 color) {
    uvec2 pixel = uvec2(gl_FragCoord.xy);
    uint diagonal = pixel.x ^ pixel.y;
    uint bayer = (diagonal & 1u) << 3 | (pixel.y & 1u) << 2 | (diagonal & 2u) | (pixel.y & 2u) >> 1;
    const uvec3 DROPPED_BITS = uvec3(17, 17, 18);
    uvec3 bits = floatBitsToUint(clamp(color, 0.0, 32768.0));
    bits += uvec3(2u * bayer + 1u) << (DROPPED_BITS - 5u);
    return uintBitsToFloat(bits >> DROPPED_BITS << DROPPED_BITS);
}
