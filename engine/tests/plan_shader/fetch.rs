//! Input attachments rewritten into texel fetches.

use framefuse::Shader;
use spirv::{BuiltIn, Capability, Decoration, Dim, Op};

use crate::interpreter::{PIXEL, run};
use crate::{FIXTURES, all, assembly, glsl, tools, valid};

/// Checks location 0 before and after the rewrite, without multiview and in view 3.
fn check(shader: &Shader, entry_point: &str, expected: impl Fn(u32) -> [u32; 4]) {
    for (multiview, view) in [(false, 0), (true, 3)] {
        let expected = [(0, expected(view).to_vec())];
        assert_eq!(run(shader, entry_point, view), expected);
        let fetched = valid(shader.with_fetched_inputs(multiview));
        assert_eq!(run(&fetched, entry_point, view), expected);

        assert!(all(&fetched, Op::ImageRead).is_empty());
        assert!(all(&fetched, Op::TypeImage).iter().all(|image| image[2] == Dim::Dim2D as u32));
        assert!(decorated(&fetched, &[Decoration::InputAttachmentIndex as u32]) == 0);
        assert!(!has_capability(&fetched, Capability::InputAttachment));
    }
}

fn decorated(shader: &Shader, decoration: &[u32]) -> usize {
    all(shader, Op::Decorate)
        .iter()
        .filter(|operands| operands[1..].starts_with(decoration))
        .count()
}

fn has_capability(shader: &Shader, capability: Capability) -> bool {
    all(shader, Op::Capability).contains(&&[capability as u32][..])
}

#[test]
fn arrays_and_function_arguments_in_every_version() {
    // From 1.5 on, spirv-val 2023.1 refuses glslang's own output for a variable index.
    for (index, last_minor) in [("const int index", 6), ("int index", 4)] {
        let source = format!(
            "layout(input_attachment_index = 0, binding = 1) uniform usubpassInput first;
            layout(input_attachment_index = 1, binding = 2) uniform usubpassInput rest[2];
            layout(location = 0) out uvec4 color;
            uvec4 load(usubpassInput source) {{ return subpassLoad(source); }}
            void main() {{ {index} = 1; color = load(first) + load(rest[index]); }}"
        );
        for minor in 0..=last_minor {
            check(&glsl(minor, &source), "main", |view| [2 * PIXEL, 2 * view, 0, 10 + 21]);
        }
    }
}

#[test]
fn debug_information_stays_valid() {
    for flag in ["-g", "-gVS"] {
        let source = "
            layout(input_attachment_index = 0, binding = 1) uniform usubpassInput source;
            layout(location = 0) out uvec4 color;
            void main() { uvec4 texel = subpassLoad(source); color = texel; }";
        let shader = Shader::from_words(&tools::compile("frag", 5, &[flag], source)).unwrap();
        check(&shader, "main", |view| [PIXEL, view, 0, 10]);
    }
}

#[test]
fn dxc_and_slang() {
    for (bytes, entry_point) in FIXTURES {
        check(&Shader::from_bytes(bytes).unwrap(), entry_point, |view| {
            [4 * PIXEL, 4 * view, 0, 10]
        });
    }
}

#[test]
fn every_numeric_type_single_sampled_and_multisampled() {
    // To a shader, depth is a float input and stencil an unsigned one.
    for prefix in ["", "i", "u"] {
        let kinds = [("", "", 0), ("MS", ", 3", 3), ("MS", ", gl_SampleID", 2)];
        for (suffix, argument, sample) in kinds {
            let source = format!(
                "layout(input_attachment_index = 0, binding = 4)
                    uniform {prefix}subpassInput{suffix} source;
                layout(location = 0) out {prefix}vec4 color;
                void main() {{ color = subpassLoad(source{argument}); }}"
            );
            check(&glsl(3, &source), "main", |view| [PIXEL, view, sample, 40]);
        }
    }
}

#[test]
fn declared_built_ins_are_reused() {
    let source = "
        #extension GL_EXT_multiview : require
        layout(input_attachment_index = 0, binding = 0) uniform usubpassInput source;
        layout(location = 0) out uvec4 color;
        void main() { color = uvec4(subpassLoad(source).xy, gl_FragCoord.y, gl_ViewIndex); }";
    for minor in [0, 6] {
        let shader = glsl(minor, source);
        check(&shader, "main", |view| [PIXEL, view, 12, view]);
        let fetched = valid(shader.with_fetched_inputs(true));
        assert_eq!(decorated(&fetched, &[Decoration::BuiltIn as u32]), 2);
    }
}

#[test]
fn an_input_may_become_a_type_that_the_module_has() {
    let input = "layout(input_attachment_index = 0, binding = 1) uniform usubpassInput source;
        uvec4 load(usubpassInput source) { return subpassLoad(source); }";
    let textures = "layout(binding = 2) uniform usampler2D plain;
        layout(binding = 3) uniform usampler2DArray layered;";
    let unused = "uvec4 fetch() {
            return texelFetch(plain, ivec2(0), 0) + texelFetch(layered, ivec3(0), 0);
        }";
    for declarations in [[input, textures, unused], [textures, unused, input]] {
        let source = format!(
            "{} layout(location = 0) out uvec4 color; void main() {{ color = load(source); }}",
            declarations.concat()
        );
        let words = tools::compile("frag", 3, &["--keep-uncalled"], &source);
        check(&Shader::from_words(&words).unwrap(), "main", |view| [PIXEL, view, 0, 10]);
    }
}

#[test]
fn indexing_capabilities_become_those_of_sampled_images() {
    let source = "
        #extension GL_EXT_nonuniform_qualifier : require
        layout(input_attachment_index = 0, binding = 0) uniform usubpassInput sources[];
        layout(location = 0) flat in int index;
        layout(location = 0) out uvec4 color;
        void main() {
            color = subpassLoad(sources[nonuniformEXT(index)]) + subpassLoad(sources[index]);
        }";
    let shader = glsl(3, source);
    let fetched = valid(shader.with_fetched_inputs(false));
    use Capability::*;
    for (input, sampled) in [
        (InputAttachmentArrayDynamicIndexing, SampledImageArrayDynamicIndexing),
        (InputAttachmentArrayNonUniformIndexing, SampledImageArrayNonUniformIndexing),
    ] {
        assert!(has_capability(&shader, input) && !has_capability(&fetched, input));
        assert!(has_capability(&fetched, sampled));
    }
}

#[test]
fn storage_images_are_left_alone() {
    let storage = "layout(binding = 1, r32ui) uniform uimage2D image;
        layout(location = 0) out uvec4 color;";
    let without =
        glsl(3, &format!("{storage} void main() {{ color = imageLoad(image, ivec2(1)); }}"));
    assert_eq!(without.with_fetched_inputs(true).unwrap().words(), without.words());

    let source = format!(
        "{storage} layout(input_attachment_index = 0, binding = 0) uniform usubpassInput source;
        void main() {{ color = imageLoad(image, ivec2(1)) + subpassLoad(source); }}"
    );
    let shader = glsl(3, &source);
    let fetched = valid(shader.with_fetched_inputs(false));
    assert_eq!(all(&fetched, Op::ImageRead), all(&shader, Op::ImageRead)[..1]);
}

/// A module that reads `%source`, which has no input index, as depth and stencil inputs may not.
fn handwritten(minor: usize, head: &str, globals: &str, functions: &str) -> Shader {
    let source = format!(
        "OpCapability InputAttachment
        {head}
        OpDecorate %source DescriptorSet 0
        OpDecorate %source Binding 1
        OpDecorate %color Location 0
        OpDecorate %position BuiltIn FragCoord
        %void = OpTypeVoid
        %action = OpTypeFunction %void
        %uint = OpTypeInt 32 0
        %float = OpTypeFloat 32
        %uvec2 = OpTypeVector %uint 2
        %uvec4 = OpTypeVector %uint 4
        %vec4 = OpTypeVector %float 4
        %zero = OpConstant %uint 0
        %origin = OpConstantComposite %uvec2 %zero %zero
        {globals}
        %image = OpTypeImage %uint SubpassData 0 0 0 2 Unknown
        %image_pointer = OpTypePointer UniformConstant %image
        %in_pointer = OpTypePointer Input %vec4
        %out_pointer = OpTypePointer Output %uvec4
        %source = OpVariable %image_pointer UniformConstant
        %position = OpVariable %in_pointer Input
        %color = OpVariable %out_pointer Output
        {functions}"
    );
    assembly(minor, &source)
}

const MAIN: &str = r#"
    OpMemoryModel Logical GLSL450
    OpEntryPoint Fragment %main "main" %color
    OpExecutionMode %main OriginUpperLeft"#;

/// A function that loads `%loaded`, and stores the `%texel` that `body` makes of it.
fn reader(name: &str, body: &str) -> String {
    format!(
        "{name} = OpFunction %void None %action
        %start = OpLabel
        %loaded = OpLoad %image %source
        {body}
        OpStore %color %texel
        OpReturn
        OpFunctionEnd"
    )
}

const READ: &str = "%texel = OpImageRead %uvec4 %loaded %origin";

#[test]
fn entry_points_share_a_function_that_reads() {
    let caller = |name: &str, body: &str| {
        format!(
            "
            %{name} = OpFunction %void None %action
            %{name}_start = OpLabel
            {body}
            OpReturn
            OpFunctionEnd"
        )
    };
    let functions = [
        reader("%read", READ),
        caller("a", "%1 = OpFunctionCall %void %read"),
        caller("b", "%2 = OpFunctionCall %void %read"),
        caller("vertex", ""),
    ];
    for (minor, source) in [(0, ""), (4, "%source")] {
        let head = format!(
            r#"OpMemoryModel Logical GLSL450
            OpEntryPoint Vertex %vertex "vertex"
            OpEntryPoint Fragment %a "a" %color {source}
            OpEntryPoint Fragment %b "b" %color %position {source}
            OpExecutionMode %a OriginUpperLeft
            OpExecutionMode %b OriginUpperLeft"#
        );
        let shader = handwritten(minor, &head, "", &functions.concat());
        for entry_point in ["a", "b"] {
            check(&shader, entry_point, |view| [PIXEL, view, 0, 10]);
        }
    }
}

#[test]
fn entry_points_of_one_function_get_one_frag_coord() {
    let head = r#"OpMemoryModel Logical GLSL450
        OpEntryPoint Fragment %main "a" %color
        OpEntryPoint Fragment %main "b" %color %position
        OpExecutionMode %main OriginUpperLeft"#;
    let shader = handwritten(0, head, "", &reader("%main", READ));
    check(&shader, "a", |view| [PIXEL, view, 0, 10]);
    let frag_coord = [Decoration::BuiltIn as u32, BuiltIn::FragCoord as u32];
    assert_eq!(decorated(&valid(shader.with_fetched_inputs(false)), &frag_coord), 1);
}

#[test]
fn reads_of_fewer_than_four_components() {
    // Slang writes these though spirv-val refuses them, so a valid module is patched into one.
    for (count, arguments) in [(2, "%narrow %narrow"), (1, "%narrow %narrow %zero %narrow")] {
        let (ty, stand_in) = if count == 2 { ("%uvec2", "%origin") } else { ("%uint", "%zero") };
        let body = format!(
            "%narrow = OpBitwiseAnd {ty} {stand_in} {stand_in}
            %texel = OpCompositeConstruct %uvec4 {arguments}"
        );
        let shader = handwritten(0, MAIN, "", &reader("%main", &body));
        let loaded = all(&shader, Op::Load)[0][1];
        let origin = all(&shader, Op::ConstantComposite)[0][1];
        let mut words = shader.words().to_vec();
        let at = words.iter().rposition(|&word| word == 5 << 16 | Op::BitwiseAnd as u32).unwrap();
        words[at] = 5 << 16 | Op::ImageRead as u32;
        words[at + 3..at + 5].copy_from_slice(&[loaded, origin]);
        check(&Shader::from_words(&words).unwrap(), "main", |view| match count {
            2 => [PIXEL, view, PIXEL, view],
            _ => [PIXEL, PIXEL, 0, PIXEL],
        });
    }
}

#[test]
fn memory_model_operands_are_dropped() {
    let head = r#"OpCapability VulkanMemoryModel
        OpMemoryModel Logical Vulkan
        OpEntryPoint Fragment %main "main" %color %source
        OpExecutionMode %main OriginUpperLeft"#;
    let body = format!("{READ} MakeTexelVisible|NonPrivateTexel|ZeroExtend %queue_family");
    let shader =
        handwritten(5, head, "%queue_family = OpConstant %uint 5", &reader("%main", &body));
    check(&shader, "main", |view| [PIXEL, view, 0, 10]);
}

#[test]
fn literals_in_debug_information_are_not_taken_for_types() {
    // The image type is dropped for `%texture`, and its id is among the versions given here.
    let units: String = (1..80)
        .map(|n| {
            format!("%unit{n} = OpExtInst %void %debug DebugCompilationUnit {n} 4 %file HLSL\n")
        })
        .collect();
    let head = format!(
        r#"%debug = OpExtInstImport "OpenCL.DebugInfo.100" {MAIN}
        %name = OpString "a.hlsl"
        OpName %image "named early, for a low id""#
    );
    let globals = format!(
        "%texture = OpTypeImage %uint 2D 0 0 0 1 Unknown
        %file = OpExtInst %void %debug DebugSource %name
        {units}"
    );
    let shader = handwritten(0, &head, &globals, &reader("%main", READ));
    let fetched = valid(shader.with_fetched_inputs(false));
    assert_eq!(all(&fetched, Op::TypeImage).len(), 1);
    assert_eq!(all(&fetched, Op::ExtInst), all(&shader, Op::ExtInst));
}
