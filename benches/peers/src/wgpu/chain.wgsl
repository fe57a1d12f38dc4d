// cover.vert and link.frag. wgpu has no combined image samplers, so it cannot load their SPIR-V.

@group(0) @binding(0) var before: texture_2d<u32>;

@vertex
fn cover(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    return vec4f(select(-1.0, 3.0, index == 1), select(-1.0, 3.0, index == 2), 0.0, 1.0);
}

@fragment
fn link(@builtin(position) position: vec4f) -> @location(0) u32 {
    return textureLoad(before, vec2i(position.xy), 0).x + 1;
}
