//! Entry points, their inputs and outputs, and their effects.

use super::{Stage, reflect, tools};
use crate::format::Numeric::{self, Float, Sint, Uint};
use crate::shader::interface::Varying;
use crate::shader::{Shader, ShaderError};

fn listed(varyings: &[Varying]) -> Vec<(u32, Numeric, u8)> {
    varyings.iter().map(|v| (v.location, v.numeric, v.components)).collect()
}

#[test]
fn locations_of_matrices_arrays_blocks_and_components() {
    let source = "
        layout(location = 0) in mat2x3 matrix;
        layout(location = 2) in dvec3 wide;
        layout(location = 5) in int low;
        layout(location = 5, component = 2) in ivec2 high;
        layout(location = 1) out Block { vec2 a[2]; layout(location = 6) flat uint b; } block;
        void main() { gl_Position = vec4(gl_VertexIndex); }";
    let reflection = reflect(Stage::VERTEX, source);
    assert_eq!(
        listed(&reflection.inputs),
        [
            (0, Float, 0b111),
            (1, Float, 0b111),
            (2, Float, 0xf),
            (3, Float, 0b11),
            (5, Sint, 0b1101)
        ]
    );
    assert_eq!(listed(&reflection.outputs), [(1, Float, 0b11), (2, Float, 0b11), (6, Uint, 0b1)]);
}

#[test]
fn fragment_outputs_leave_out_the_unused_and_second_sources() {
    let source = "
        layout(location = 0) out vec3 color;
        layout(location = 0, index = 1) out vec4 weight;
        layout(location = 1) out vec4 unused;
        void main() { color = vec3(1); weight = vec4(1); }";
    assert_eq!(listed(&reflect(Stage::FRAGMENT, source).outputs), [(0, Float, 0b111)]);
}

#[test]
fn each_fragment_effect_alone() {
    for (head, body, expected) in [
        ("", "color = gl_FragCoord.x + gl_SampleMaskIn[0];", None),
        ("layout(binding = 0) buffer B { float b; };", "color = b;", None),
        ("void cut() { discard; }", "cut();", Some("discards")),
        ("#extension GL_EXT_demote_to_helper_invocation : require", "demote;", Some("discards")),
        ("", "gl_FragDepth = 0.5;", Some("depth")),
        ("", "modf(gl_FragCoord.x, gl_FragDepth);", Some("depth")),
        (
            "#extension GL_ARB_shader_stencil_export : require",
            "gl_FragStencilRefARB = 1;",
            Some("depth"),
        ),
        ("", "gl_SampleMask[0] = 1;", Some("mask")),
        ("", "color = gl_SampleID;", Some("per sample")),
        ("", "color = gl_SamplePosition.x;", Some("per sample")),
        ("layout(location = 0) sample in float x;", "color = x;", Some("per sample")),
        ("layout(location = 0) in B { sample float x; };", "color = x;", Some("per sample")),
        (
            "layout(location = 0) in B { sample float x; } b[2];",
            "color = b[1].x;",
            Some("per sample"),
        ),
        ("layout(early_fragment_tests) in;", "", Some("early")),
        ("layout(binding = 0) buffer B { float b; };", "b = 1.0;", Some("memory")),
    ] {
        let source =
            format!("{head}\nlayout(location = 0) out float color; void main() {{ {body} }}");
        let reflection = reflect(Stage::FRAGMENT, &source);
        let effects = [
            ("discards", reflection.discards),
            ("depth", reflection.writes_depth),
            ("mask", reflection.writes_sample_mask),
            ("per sample", reflection.sample_shading),
            ("early", reflection.early_fragment_tests),
            ("memory", reflection.writes_memory),
        ];
        let found: Vec<_> = effects.iter().filter(|(_, on)| *on).map(|&(name, _)| name).collect();
        assert_eq!(found, expected.as_slice(), "{source}");
    }
}

#[test]
fn point_size_counts_only_when_written() {
    let writes =
        |body| reflect(Stage::VERTEX, &format!("void main() {{ {body} }}")).writes_point_size;
    assert!(!writes("gl_Position = vec4(0);"));
    assert!(writes("gl_PointSize = 1.0;"));
}

#[test]
fn a_stage_takes_its_only_entry_point_or_main_or_the_chosen_one() {
    let source = r#"
        OpCapability Shader
        OpMemoryModel Logical GLSL450
        OpEntryPoint Vertex %vertex "only"
        OpEntryPoint Fragment %fragment "other"
        OpEntryPoint Fragment %fragment "main"
        OpEntryPoint GLCompute %compute "a"
        OpEntryPoint GLCompute %compute "b"
        OpExecutionMode %fragment OriginUpperLeft
        OpExecutionMode %compute LocalSize 1 1 1
        %void = OpTypeVoid
        %action = OpTypeFunction %void"#;
    let functions = ["vertex", "fragment", "compute"].map(|name| {
        format!(
            "\n%{name} = OpFunction %void None %action %{name}0 = OpLabel OpReturn OpFunctionEnd"
        )
    });
    let words = tools::assemble(0, &format!("{source}{}", functions.concat()));
    let shader = Shader::from_words(&words).unwrap();
    assert_eq!(*shader.reflect(Stage::VERTEX).unwrap().entry_point, *c"only");
    assert_eq!(*shader.reflect(Stage::FRAGMENT).unwrap().entry_point, *c"main");
    assert!(matches!(shader.reflect(Stage::COMPUTE), Err(ShaderError::AmbiguousEntryPoint { .. })));

    let chosen = shader.with_entry_point("b").unwrap();
    assert_eq!(*chosen.reflect(Stage::COMPUTE).unwrap().entry_point, *c"b");
    assert!(matches!(chosen.reflect(Stage::VERTEX), Err(ShaderError::MissingEntryPoint { .. })));
}
