// A reversible tone curve. Light is averaged under it, or one bright sample would fill its pixel.

// Below the largest half float. Blending may have overflowed to infinity.
const float MAX_LIGHT = 60000.0;

float brightest(vec3 color) {
    return max(color.r, max(color.g, color.b));
}

vec3 compress(vec3 light) {
    light = clamp(light, 0.0, MAX_LIGHT);
    return light / (1.0 + brightest(light));
}

vec3 expand(vec3 color) {
    return min(color / max(1.0 - brightest(color), 1e-6), MAX_LIGHT);
}
