// Vector helpers.

// Meshes leave out normals and tangents as zeros, which must not turn into NaNs.
vec3 normalize_or(vec3 vector, vec3 fallback) {
    float length2 = dot(vector, vector);
    return length2 > 1e-36 ? vector * inversesqrt(length2) : fallback;
}
