//! Damaged modules give errors or results, and never a panic.

use fastrand::Rng;

use super::{DXC, SLANG, Stage, glsl};
use crate::shader::instruction::split;
use crate::shader::{CoverageSource, Shader};

const ROUNDS: u64 = 20_000;

const BUSY: &str = "
    struct Light { mat3 frame; float range[2]; };
    layout(constant_id = 0) const int N = 1;
    layout(binding = 0, input_attachment_index = 0) uniform subpassInputMS inputs[N + 1];
    layout(binding = 1) uniform sampler2DMS other;
    layout(binding = 2) buffer Lights { uint count; Light first; Light rest[]; };
    layout(binding = 3, r32ui) uniform uimage2D image;
    layout(push_constant) uniform Push { mat4 view; };
    layout(location = 0) in Block { mat2 a; sample vec2 b; };
    layout(location = 0) out vec4 colors[3];
    vec4 load(subpassInputMS source) { return subpassLoad(source, gl_SampleID); }
    void main() {
        if (b.x > a[0].x) discard;
        colors[atomicAdd(count, 1)] = view * load(inputs[1]) + texelFetch(other, ivec2(0), 0);
        imageStore(image, ivec2(gl_FragCoord), uvec4(first.range[1]));
        gl_SampleMask[0] = gl_SampleMaskIn[0];
    }";

const SAMPLING: &str = "
    layout(binding = 0) uniform sampler2D albedo; layout(binding = 1) uniform usampler2DMS ids;
    layout(location = 0) in vec2 uv; layout(location = 0) out vec4 color;
    vec4 load(sampler2D source, inout ivec2 at) { return texelFetch(source, min(at, textureSize(source, 0) - 1), 0); }
    void main() {
        ivec2 at[2] = ivec2[](ivec2(gl_FragCoord), ivec2(1));
        for (int n = 0; n < 4; n++) color += uv.x > n ? load(albedo, at[0]) : texelFetch(ids, at[n & 1], n);
        color += texture(albedo, uv);
    }";

const SAMPLING_DXC: &[u8] =
    include_bytes!("../../../tests/plan_shader/fixtures/sampled/dxc-O0.spv");
const SAMPLING_SLANG: &[u8] =
    include_bytes!("../../../tests/plan_shader/fixtures/sampled/slang-O0.spv");

#[cfg(feature = "wgsl")]
const SAMPLING_WGSL: &str = "
    @group(0) @binding(0) var albedo: texture_2d<f32>; @group(0) @binding(1) var depth: texture_depth_2d;
    fn load(source: texture_2d<f32>, at: vec2u) -> vec4f { return textureLoad(source, at, 0); }
    @fragment fn main(@builtin(position) at: vec4f) -> @location(0) vec4f {
        return load(albedo, vec2u(at.xy)) * textureLoad(depth, vec2i(at.xy), 0) * f32(textureDimensions(depth).x);
    }";

/// Most changes keep the instructions apart, so that they get past the parser.
fn mutate(rng: &mut Rng, original: &[u32]) -> Vec<u32> {
    let mut code: Vec<_> =
        split(original).flatten().map(|i| (i.opcode, i.operands.to_vec())).collect();
    for _ in 0..rng.usize(1..4) {
        let (at, other) = (rng.usize(..code.len()), rng.usize(..code.len()));
        let values = [rng.u32(..8), rng.u32(..original[3]), rng.u32(..), u32::MAX];
        let value = values[rng.usize(..values.len())];
        match rng.u8(..10) {
            0 => drop(code.remove(at)),
            1 => code.insert(at, code[other].clone()),
            2 => code.swap(at, other),
            3 => code[at].0 = rng.u16(..420),
            4 => _ = code[at].1.pop(),
            5 => code[at].1.push(value),
            _ => rng.choice(&mut code[at].1).into_iter().for_each(|operand| *operand = value),
        }
    }
    let mut words = original[..5].to_vec();
    for (opcode, operands) in code {
        words.push((operands.len() as u32 + 1) << 16 | u32::from(opcode));
        words.extend(operands);
    }
    if rng.u8(..8) == 0 {
        let at = rng.usize(..words.len());
        words[at] ^= 1 << rng.u8(..32);
    }
    words
}

#[test]
fn mutated_modules() {
    let originals = [
        Shader::from_bytes(DXC).unwrap(),
        Shader::from_bytes(SLANG).unwrap(),
        glsl(Stage::FRAGMENT, 0, BUSY),
        glsl(Stage::FRAGMENT, 6, BUSY),
        glsl(Stage::FRAGMENT, 0, SAMPLING),
        glsl(Stage::FRAGMENT, 6, SAMPLING),
        Shader::from_bytes(SAMPLING_DXC).unwrap(),
        Shader::from_bytes(SAMPLING_SLANG).unwrap(),
        #[cfg(feature = "wgsl")]
        Shader::from_wgsl(SAMPLING_WGSL).unwrap(),
    ];
    let sources = [CoverageSource::One, CoverageSource::SampleMask, CoverageSource::PostDepth];
    let (mut refused, mut accepted, mut proven, mut promoted) = (0, 0, 0, 0);
    for seed in 0..ROUNDS {
        let mut rng = Rng::with_seed(seed);
        let original = rng.choice(&originals).unwrap();
        let words = mutate(&mut rng, original.words());
        let (multiview, location, source) = (rng.bool(), rng.u32(..4), sources[rng.usize(..3)]);
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            let shader = Shader::from_words(&words).ok()?;
            let reflected = shader.reflect(Stage::FRAGMENT);
            let fetched = shader.with_fetched_inputs(multiview);
            let covered = shader.with_coverage_output(location, multiview, source);
            let reads = shader.pixel_reads().unwrap_or_default();
            proven += u64::from(reads.iter().any(|read| read.doubt.is_none()));
            let with_inputs = shader.with_inputs(0, &[(0, 0), (1, 1)], 9);
            let reflected_inputs = with_inputs.and_then(|own| own.reflect(Stage::FRAGMENT));
            promoted += u64::from(!reads.is_empty() && reflected_inputs.is_ok());
            let rewritten = [fetched, covered].map(|shader| shader?.reflect(Stage::FRAGMENT));
            (reflected.is_ok() && rewritten.iter().all(Result::is_ok)).then_some(())
        }));
        match outcome {
            Ok(Some(())) => accepted += 1,
            Ok(None) => refused += 1,
            Err(_) => panic!("seed {seed} panicked"),
        }
    }
    // Were either rare, the mutations would have missed the checks or the code behind them.
    assert!(refused > ROUNDS / 10 && accepted > ROUNDS / 10, "{refused} and {accepted}");
    assert!(proven.min(promoted) > ROUNDS / 20, "{proven} proven, and {promoted} rewritten");
}
