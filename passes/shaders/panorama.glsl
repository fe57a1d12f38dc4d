// The equirectangular projection, with +Y at the top and -Z in the middle.

const vec2 PANORAMA_ANGLES = vec2(6.2831853, 3.14159265);

vec2 panorama_uv(vec3 direction) {
    // atan(0, 0) is undefined, and SwiftShader turns atan(-0, 1) half way round.
    float around = atan(abs(direction.x) < 1e-6 ? 1e-6 : direction.x, -direction.z);
    return vec2(around, acos(clamp(direction.y, -1.0, 1.0))) / PANORAMA_ANGLES + vec2(0.5, 0.0);
}

vec3 panorama_direction(vec2 uv) {
    vec2 angles = (uv - vec2(0.5, 0.0)) * PANORAMA_ANGLES;
    return vec3(sin(angles.y) * sin(angles.x), cos(angles.y), -sin(angles.y) * cos(angles.x));
}
