//! The proof that an image is read only at the fragment's own pixel, and the rewrite that follows.

use framefuse::vk::{DescriptorType, ShaderStageFlags};
use framefuse::{Doubt, PixelRead, Shader};

use crate::{tools, valid};

const HEAD: &str = "#extension GL_EXT_samplerless_texture_functions : require
    layout(binding = 1) uniform sampler2D other; layout(binding = 2) uniform sampler bare;
    layout(push_constant) uniform Push { int n; }; layout(location = 0) in vec2 uv;
    layout(location = 1) in vec2 elsewhere; layout(location = 0) out vec4 color;";

/// As glslang writes it: plain, optimised, and with debug information.
fn forms(kind: &str, code: &str) -> [Shader; 3] {
    let (functions, body) = code.rsplit_once('|').unwrap_or(("", code));
    let source = format!(
        "{HEAD} layout(binding = 0) uniform {kind} image; {functions} void main() {{ {body} }}"
    );
    [(0, &[][..]), (6, &["-Os"]), (4, &["-g"])].map(|(minor, flags)| {
        Shader::from_words(&tools::compile("frag", minor, flags, &source)).unwrap()
    })
}

fn verdict(shader: &Shader) -> PixelRead {
    *shader.pixel_reads().unwrap().iter().find(|read| read.binding == 0).unwrap()
}

#[track_caller]
fn assert_becomes_input(shader: &Shader, bindings: &[u32]) {
    let inputs = Vec::from_iter(bindings.iter().map(|&binding| (binding, binding + 3)));
    let rewritten = valid(shader.with_inputs(0, &inputs, 9));
    let summary = rewritten.summary(ShaderStageFlags::FRAGMENT).unwrap();
    let found = summary.bindings.iter().filter(|own| own.kind == DescriptorType::INPUT_ATTACHMENT);
    assert_eq!(Vec::from_iter(found.map(|own| (own.binding, own.input_index.unwrap()))), inputs);
    // A scope that ends up without it must still be able to fetch.
    valid(rewritten.with_fetched_inputs(false));
}

#[test]
fn reads_at_the_pixel_are_proven_however_the_coordinate_gets_there() {
    let cases = [
        ("sampler2D", "color = texelFetch(image, ivec2(gl_FragCoord.xy), 0);"),
        ("usampler2D", "uvec2 at = uvec2(floor(gl_FragCoord).xy); color = texelFetch(image, ivec2(at) + 0, 0);"),
        ("itexture2D", "ivec2 at; at.y = int(gl_FragCoord.y); at.x = int(gl_FragCoord.x); color = texelFetch(image, at, 0);"),
        ("sampler2D", "ivec2 at = ivec2(n); at = ivec2(gl_FragCoord.yx).yx; for (int i = 0; i < n; i++) color += texelFetch(image, at, 0);"),
        ("sampler2D", "struct S { float a; ivec2 at[2]; }; S make() { return S(n, ivec2[](ivec2(1), ivec2(gl_FragCoord))); }
            vec4 load(sampler2D from, S s) { return texelFetch(from, s.at[1], 0); } | color = load(image, make());"),
        ("sampler2D", "ivec2 at; void find(out ivec2 p) { p = ivec2(gl_FragCoord); } | find(at); color = texelFetch(image, at, 0);"),
        ("sampler2D", "ivec2 size = textureSize(image, 0);
            color = texelFetch(image, clamp(ivec2(gl_FragCoord), ivec2(0), size - 1), 0) * size.x * textureQueryLevels(image);"),
        ("sampler2DMS", "color = texelFetch(image, ivec2(gl_FragCoord), gl_SampleID) / textureSamples(image);"),
    ];
    for (kind, code) in cases {
        for shader in forms(kind, code) {
            let read = verdict(&shader);
            assert_eq!(
                (read.doubt, read.sampler, read.reads_other_samples, read.is_linked),
                (None, None, false, false),
                "{code}"
            );
            assert_becomes_input(&shader, &[0]);
        }
    }
}

#[test]
fn a_proof_says_what_it_takes_for_granted() {
    for (kind, code, sampler) in [
        ("sampler2D", "color = texture(image, uv);", Some([0, 0])),
        (
            "texture2D",
            "vec2 at = uv; color = textureLod(sampler2D(image, bare), at, 3);",
            Some([0, 2]),
        ),
        ("sampler2DMS", "color = texelFetch(image, ivec2(gl_FragCoord), n);", None),
    ] {
        for shader in forms(kind, code) {
            let read = verdict(&shader);
            assert_eq!(
                (read.doubt, read.sampler, read.reads_other_samples),
                (None, sampler, sampler.is_none()),
                "{code}"
            );
            assert_becomes_input(&shader, &[0]);
        }
    }
}

#[test]
fn a_shader_that_looks_across_its_quad_needs_whole_ones() {
    for (code, expected) in [
        ("color = fwidth(texel);", true),
        ("color = texture(other, texel.xy);", true),
        ("color = texture(other, vec2(uv.x, texel.y));", true),
        ("color = textureLod(other, texel.xy, 0);", false),
        ("color = texel * texture(other, uv);", false),
    ] {
        let code = format!("vec4 texel = texelFetch(image, ivec2(gl_FragCoord), 0); {code}");
        for shader in forms("sampler2D", &code) {
            assert_eq!(
                (verdict(&shader).doubt, verdict(&shader).needs_whole_quads),
                (None, expected),
                "{code}"
            );
        }
    }
}

/// Only a block's dominators must come before it, so a loop's last block can stand before its body.
#[test]
fn a_loop_is_followed_whatever_the_order_of_its_blocks() {
    let words = tools::assemble(
        0,
        "OpCapability Shader
        OpMemoryModel Logical GLSL450
        OpEntryPoint Fragment %main \"main\" %position %color
        OpExecutionMode %main OriginUpperLeft
        OpDecorate %position BuiltIn FragCoord
        OpDecorate %color Location 0
        OpDecorate %image DescriptorSet 0
        OpDecorate %image Binding 0
        %void = OpTypeVoid
        %signature = OpTypeFunction %void
        %bool = OpTypeBool
        %int = OpTypeInt 32 1
        %float = OpTypeFloat 32
        %ivec2 = OpTypeVector %int 2
        %vec2 = OpTypeVector %float 2
        %vec4 = OpTypeVector %float 4
        %texture = OpTypeImage %float 2D 0 0 0 1 Unknown
        %to_input = OpTypePointer Input %vec4
        %to_output = OpTypePointer Output %vec4
        %to_texture = OpTypePointer UniformConstant %texture
        %position = OpVariable %to_input Input
        %color = OpVariable %to_output Output
        %image = OpVariable %to_texture UniformConstant
        %flag = OpSpecConstantTrue %bool
        %one = OpConstant %int 1
        %ones = OpConstantComposite %ivec2 %one %one
        %main = OpFunction %void None %signature
        %entry = OpLabel
        %whole = OpLoad %vec4 %position
        %xy = OpVectorShuffle %vec2 %whole %whole 0 1
        %pixel = OpConvertFToS %ivec2 %xy
        OpBranch %header
        %header = OpLabel
        %at = OpPhi %ivec2 %pixel %entry %next %again
        %loaded = OpLoad %texture %image
        %texel = OpImageFetch %vec4 %loaded %at
        OpStore %color %texel
        OpLoopMerge %end %again None
        OpBranchConditional %flag %fork %end
        %fork = OpLabel
        OpSelectionMerge %never None
        OpBranchConditional %flag %then %else
        %again = OpLabel
        %next = OpIAdd %ivec2 %at %ones
        OpBranch %header
        %then = OpLabel
        OpBranch %again
        %else = OpLabel
        OpBranch %again
        %never = OpLabel
        OpUnreachable
        %end = OpLabel
        OpReturn
        OpFunctionEnd",
    );
    assert_eq!(verdict(&valid(Shader::from_words(&words))).doubt, Some(Doubt::Neighbors));
}

#[test]
fn near_misses_are_doubted_and_can_be_promised() {
    let coordinates = [
        "at = at.yx;",
        "at = at.xx;",
        "at.x += 1;",
        "at = ivec2(gl_FragCoord.xy + 0.5);",
        "at = ivec2(ceil(gl_FragCoord.xy));",
        "at = ivec2(round(gl_FragCoord.xy));",
        "at = floatBitsToInt(gl_FragCoord.xy);",
        "at = ivec2(gl_FragCoord.zw);",
        "at = ivec2(clamp(gl_FragCoord.xy, 0, 100));",
        "at = min(at, textureSize(image, 0) - 2);",
        "at = min(at, textureSize(image, 0).yx - 1);",
        "at = min(at, textureSize(other, 0) - 1);",
        "at = clamp(at, ivec2(1), textureSize(image, 0) - 1);",
        "at = 0 - at;",
        "if (n > 0) at.y = 0;",
        "at = n > 0 ? at : ivec2(0);",
        "switch (n) { case 7: at.x = 2; }",
        "at[n] = 0;",
        "ivec2 all[2] = ivec2[](at, at); all[n] = ivec2(0); at = all[0];",
        "for (int i = 0; i < n; i++) { color += texelFetch(image, at, 0); at.x++; } at = ivec2(gl_FragCoord);",
        "ivec2 next = at; for (int i = 0; i < n; i++) { at = next; next = ivec2(i); }",
        "frexp(uv, at);",
        "void nudge(inout ivec2 p) { if (n > 0) return; p.x--; } | nudge(at);",
        "vec4 load(ivec2 p) { return texelFetch(image, p, 0); } | color = load(at) + load(at + 1);",
        "layout(constant_id = 0) const int OFFSET = 0; | at += OFFSET;",
        "color = texelFetch(image, at, n);",
        "color = texelFetchOffset(image, at, 0, ivec2(1, 0));",
        "color = texture(image, elsewhere);",
        "color = texture(image, uv.yx);",
        "color = texture(image, gl_FragCoord.xy);",
        "color = textureOffset(image, uv, ivec2(0, 1));",
        "color = texture(image, interpolateAtOffset(uv, vec2(0.4)));",
    ];
    for case in coordinates {
        let (functions, body) = case.rsplit_once('|').unwrap_or(("", case));
        let code = format!(
            "{functions} | ivec2 at = ivec2(gl_FragCoord); {body} color += texelFetch(image, at, 0);"
        );
        for shader in forms("sampler2D", &code) {
            // A case that reads for itself does so beside the read at the pixel.
            let doubts = if case.contains("color ") {
                &[Doubt::Neighbors][..]
            } else {
                &[Doubt::Coordinate, Doubt::Neighbors]
            };
            assert!(verdict(&shader).doubt.is_some_and(|own| doubts.contains(&own)), "{case}");
            assert_becomes_input(&shader, &[0]);
        }
    }
}

#[test]
fn what_an_input_cannot_do_is_neither_proven_nor_rewritten() {
    for (kind, code, doubt) in [
        ("sampler2D", "color = textureGather(image, uv);", Doubt::Operation),
        ("sampler2D", "color = textureProj(image, vec3(uv, 1));", Doubt::Operation),
        ("sampler2D", "color.xy = textureQueryLod(image, uv);", Doubt::Operation),
        ("sampler2DShadow", "color.x = texture(image, vec3(uv, 1));", Doubt::Operation),
        (
            "sampler2DArray",
            "color = texelFetch(image, ivec3(gl_FragCoord.xy, 0), 0);",
            Doubt::Shape,
        ),
        ("sampler2D[2]", "color = texelFetch(image[0], ivec2(gl_FragCoord), 0);", Doubt::Shape),
        (
            "sampler2D",
            "layout(binding = 0) uniform sampler2D alias; | color = texture(image, uv) + texture(alias, elsewhere);",
            Doubt::Shape,
        ),
    ] {
        for shader in forms(kind, code) {
            assert_eq!(verdict(&shader).doubt, Some(doubt), "{code}");
            assert!(shader.with_inputs(0, &[(0, 0)], 9).is_err());
        }
    }
}

#[test]
fn images_that_share_a_function_stand_or_fall_together() {
    let load = "vec4 load(sampler2D from, ivec2 at) { return texelFetch(from, at, 0); } | ivec2 at = ivec2(gl_FragCoord);";
    let [shader, ..] =
        forms("sampler2D", &format!("{load} color = load(image, at) + load(other, at);"));
    assert_eq!((verdict(&shader).doubt, verdict(&shader).is_linked), (None, true));
    assert_becomes_input(&shader, &[0, 1]);
    assert!(shader.with_inputs(0, &[(0, 0)], 9).is_err());

    let [shader, ..] =
        forms("sampler2D", &format!("{load} color = load(image, at) + load(other, at + 1);"));
    assert_eq!(verdict(&shader).doubt, Some(Doubt::Neighbors));
}

/// See `fixtures/README.md`.
#[test]
fn dxc_and_slang_are_followed_with_and_without_optimisation() {
    let modules: [&[u8]; 4] = [
        include_bytes!("fixtures/sampled/dxc-O0.spv"),
        include_bytes!("fixtures/sampled/dxc-O3.spv"),
        include_bytes!("fixtures/sampled/slang-O0.spv"),
        include_bytes!("fixtures/sampled/slang-O2.spv"),
    ];
    for (number, bytes) in modules.into_iter().enumerate() {
        let shader = Shader::from_bytes(bytes).unwrap();
        let mut reads = shader.pixel_reads().unwrap().to_vec();
        reads.sort_by_key(|read| read.binding);
        let doubts = Vec::from_iter(reads.iter().map(|read| read.doubt));
        assert_eq!(
            doubts,
            [None, None, None, None, Some(Doubt::Neighbors), Some(Doubt::Operation)],
            "module {number}"
        );
        assert_eq!((reads[2].reads_other_samples, reads[3].sampler), (false, Some([0, 6])));
        assert_becomes_input(&shader, &[0, 1, 2, 3, 4]);
    }
}

#[cfg(feature = "wgsl")]
mod wgsl {
    use framefuse::ShaderError;

    use spirv::Op;

    use super::*;
    use crate::all;

    fn translate(kind: &str, body: &str) -> Shader {
        let shader = Shader::from_wgsl(&format!(
            "@group(0) @binding(0) var image: {kind}; @group(0) @binding(1) var nearest: sampler;
            struct In {{ @builtin(position) at: vec4f, @location(0) uv: vec2f, @builtin(sample_index) sample: u32 }}
            fn load(source: {kind}, at: vec2u) -> vec4f {{ return vec4f(textureLoad(source, at, 0)); }}
            @vertex fn vertex() -> @builtin(position) vec4f {{ return load(image, vec2u(3)); }}
            @fragment fn main(in: In) -> @location(0) vec4f {{ {body} }}"
        ));
        valid(shader)
    }

    #[test]
    fn naga_is_followed_through_its_clamps_and_other_entry_points_are_dropped() {
        for (kind, body, doubt) in [
            ("texture_2d<f32>", "return textureLoad(image, vec2i(in.at.xy), 0);", None),
            (
                "texture_2d<u32>",
                "var at: vec2u; at = vec2u(floor(in.at.xy)); return load(image, at) * f32(textureDimensions(image).x);",
                None,
            ),
            ("texture_depth_2d", "return vec4f(textureLoad(image, vec2i(in.at.xy), 0));", None),
            (
                "texture_multisampled_2d<f32>",
                "return textureLoad(image, vec2i(in.at.xy), in.sample);",
                None,
            ),
            ("texture_2d<f32>", "return textureSample(image, nearest, in.uv);", None),
            (
                "texture_2d<f32>",
                "return textureLoad(image, vec2i(in.at.xy) + vec2i(1, 0), 0);",
                Some(Doubt::Coordinate),
            ),
            (
                "texture_2d<f32>",
                "var at: vec2u; if in.uv.x > 0.5 { at = vec2u(in.at.xy); } return load(image, at);",
                Some(Doubt::Coordinate),
            ),
        ] {
            let shader = translate(kind, body);
            assert_eq!(
                (verdict(&shader).doubt, verdict(&shader).reads_other_samples),
                (doubt, false),
                "{body}"
            );
            assert_becomes_input(&shader, &[0]);
            assert_eq!(all(&shader.with_inputs(0, &[(0, 0)], 9).unwrap(), Op::EntryPoint).len(), 1);
        }
    }

    #[test]
    fn an_error_points_at_its_line() {
        for wrong in ["let a = ;", "let a: u32 = 1.5;", "return 1u;"] {
            let error =
                Shader::from_wgsl(&format!("\n@fragment fn main() {{\n{wrong}\n}}")).unwrap_err();
            assert!(
                matches!(error, ShaderError::Wgsl { line: Some(2 | 3), .. })
                    && error.to_string().contains(wrong),
                "{error}"
            );
        }
    }
}
