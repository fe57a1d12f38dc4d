// A plain deferred renderer, as it would be written for wgpu.

struct Varyings {
    @builtin(position) position: vec4f,
    @location(0) offset: vec2f,
    @location(1) color: vec3f,
}

// A grid of balls, each a quad.
@vertex
fn ball(@builtin(vertex_index) vertex: u32, @builtin(instance_index) instance: u32) -> Varyings {
    let cell = vec2f(vec2u(instance % 4u, instance / 4u));
    let offset = vec2f(vec2u(vertex & 1u, vertex >> 1u)) * 2.0 - 1.0;
    let position = (cell - 1.5) * 0.45 + offset * 0.28;
    return Varyings(vec4f(position, 0.9 - f32(instance) / 20.0, 1.0), offset, vec3f(cell / 3.0, 0.4));
}

struct GBuffer {
    @location(0) albedo: vec4f,
    @location(1) normal: vec4f,
}

@fragment
fn g_buffer(in: Varyings) -> GBuffer {
    let height = 1.0 - dot(in.offset, in.offset);
    if height < 0.0 {
        discard;
    }
    return GBuffer(vec4f(in.color, 1.0), vec4f(in.offset, sqrt(height), 0.0));
}

@group(0) @binding(0) var albedo: texture_2d<f32>;
@group(0) @binding(1) var normal: texture_2d<f32>;
@group(0) @binding(2) var depth: texture_depth_2d;

@fragment
fn lighting(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let pixel = vec2i(position.xy);
    if textureLoad(depth, pixel, 0) == 1.0 {
        return vec4f(0.02, 0.03, 0.1 * position.y / f32(textureDimensions(depth).y), 1.0);
    }
    let facing = max(dot(textureLoad(normal, pixel, 0).xyz, normalize(vec3f(-1.0, 1.0, 1.0))), 0.0);
    return vec4f(textureLoad(albedo, pixel, 0).rgb * (0.05 + 3.0 * facing), 1.0);
}

@group(0) @binding(3) var radiance: texture_2d<f32>;
@group(0) @binding(4) var nearest: sampler;

@fragment
fn tone_mapping(@location(0) uv: vec2f) -> @location(0) vec4f {
    let color = textureSample(radiance, nearest, uv).rgb;
    return vec4f(color / (1.0 + color), 1.0);
}
