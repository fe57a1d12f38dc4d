// The surface of a mesh at one pixel, for both the G-buffer and the forward pass.

#include "vector.glsl"
#include "view.glsl"
#include "surface.glsl"
#include "material.glsl"

layout(location = 0) in vec3 position;
// `w` is 1 for lines and points without normals, which cannot be lit.
layout(location = 1) centroid in vec4 normal;
layout(location = 2) in vec4 tangent;
layout(location = 3) in vec4 uvs;
// With MSAA, the middle of a pixel can lie outside the triangle, where these would overshoot.
layout(location = 4) centroid in vec4 color;

// Where the mesh has no tangents, the frame is solved from how the UVs change across the pixel.
mat3 tangent_frame(vec3 up, vec3 step_x, vec3 step_y, Coordinates uv) {
    if (abs(tangent.w) > 0.5) {
        vec3 along = normalize_or(tangent.xyz - up * dot(up, tangent.xyz), vec3(0.0));
        return mat3(along, cross(up, along) * sign(tangent.w), up);
    }
    vec2 dx = map_uv(NORMAL, uv.dx, 0.0);
    vec2 dy = map_uv(NORMAL, uv.dy, 0.0);
    float winding = sign(dx.x * dy.y - dx.y * dy.x);
    vec3 along_u = (step_x * dy.y - step_y * dx.y) * winding;
    vec3 along_v = (step_y * dx.x - step_x * dy.x) * winding;
    vec3 along = normalize_or(along_u - up * dot(up, along_u), vec3(0.0));
    vec3 across = cross(up, along);
    // V runs down the image, and a normal map's green runs up it.
    return mat3(along, across * -sign(dot(across, along_v)), up);
}

Coordinates mesh_coordinates() {
    return Coordinates(uvs, dFdx(uvs), dFdy(uvs));
}

Surface mesh_surface(out Texel texel) {
    Coordinates uv = mesh_coordinates();
    vec3 step_x = dFdx(position);
    vec3 step_y = dFdy(position);

    texel = sample_material(uv, view.exposure);
#ifdef MASKED
    texel.base_color.rgb = solid_color(texel.base_color, uv);
#endif
    texel.base_color *= color;
    if (material.unlit || normal.w > 0.5) {
        make_unlit(texel);
    }

    float side = gl_FrontFacing ? 1.0 : -1.0;
    vec3 facet = normalize_or(cross(step_y, step_x), view.world_from_view[2].xyz) * side;
    vec3 front = normalize_or(normal.xyz, facet);
    if (has_map(NORMAL)) {
        front = normalize_or(tangent_frame(front, step_x, step_y, uv) * texel.tangent_normal, front);
    }
    return Surface(clamp(texel.base_color.rgb, 0.0, 1.0), texel.metallic, texel.roughness, front * side);
}
