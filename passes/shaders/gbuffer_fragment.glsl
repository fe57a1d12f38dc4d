// The fragment stage of the G-buffer pass, with or without MASKED.

#include "mesh_fragment.glsl"
#include "sky.glsl"
#include "environment.glsl"

layout(location = 0) out vec4 out_hdr;
layout(location = 1) out vec4 out_albedo;
layout(location = 2) out vec4 out_normal;

void main() {
    Texel texel;
    Surface surface = mesh_surface(texel);
#ifdef MASKED
    if (is_hole(texel.base_color.a, color.a, mesh_coordinates())) {
        discard;
    }
#endif

    // Two bits are left for occlusion. The sky light that rounding down loses is added here.
    float stored_occlusion = floor(texel.occlusion * 3.0) / 3.0;
    vec3 emitted = texel.emissive;
    if (has_map(OCCLUSION)) {
        Radiance rest = distant_light(surface, toward_eye(gl_FragCoord.xy), texel.occlusion - stored_occlusion);
        emitted += rest.diffuse + rest.specular;
    }

    out_albedo = vec4(surface.base_color, surface.metallic);
    out_normal = vec4(encode_normal(surface.normal), surface.roughness, stored_occlusion);
    out_hdr = vec4(dither_hdr(emitted), 1.0);
}
