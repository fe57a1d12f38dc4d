//! Coverage written to a colour output.

use framefuse::CoverageSource::{self, One, PostDepth, SampleMask};
use framefuse::vk::Format;
use framefuse::{Shader, ShaderError};
use spirv::{ExecutionMode, Op};

use crate::interpreter::{COVERED, Outputs, PIXEL, run};
use crate::{FIXTURES, all, assembly, glsl, valid};

const SOURCES: [(CoverageSource, u32); 3] = [(One, 1), (SampleMask, COVERED), (PostDepth, COVERED)];

fn outputs(shader: &Shader, location: u32, source: CoverageSource) -> Outputs {
    run(&valid(shader.with_coverage_output(location, false, source)), "main", 0)
}

#[test]
fn a_declared_or_undeclared_location_in_every_version() {
    let source = "
        layout(location = 0) out uvec2 color;
        layout(location = 1) out vec4 other;
        void main() { color = uvec2(5, 6); other.y = 0.0; }";
    for minor in 0..=6 {
        let shader = glsl(minor, source);
        for (source, mask) in SOURCES {
            assert_eq!(outputs(&shader, 1, source), [(0, vec![5, 6]), (1, vec![mask])]);
            let expected = [(0, vec![5, 6]), (1, vec![0]), (3, vec![mask])];
            assert_eq!(outputs(&shader, 3, source), expected);
        }
    }
}

#[test]
fn dxc_and_slang_with_and_without_fetched_inputs() {
    for (bytes, entry_point) in FIXTURES {
        let shader = Shader::from_bytes(bytes).unwrap().with_entry_point(entry_point).unwrap();
        for (source, mask) in SOURCES {
            let replaced = valid(shader.with_coverage_output(0, true, source));
            assert_eq!(run(&replaced, entry_point, 0), [(0, vec![mask])]);

            let cover = |shader: &Shader| valid(shader.with_coverage_output(1, false, source));
            let fetch = |shader: &Shader| valid(shader.with_fetched_inputs(true));
            for both in [cover(&fetch(&shader)), fetch(&cover(&shader))] {
                let expected = [(0, vec![4 * PIXEL, 4, 0, 10]), (1, vec![mask])];
                assert_eq!(run(&both, entry_point, 1), expected);
            }
        }
    }
}

#[test]
fn the_output_has_the_sign_asked_for() {
    let shader = glsl(0, "void main() {}");
    for signed in [false, true] {
        let covered = valid(shader.with_coverage_output(0, signed, One));
        assert_eq!(run(&covered, "main", 0), [(0, vec![1])]);
        let integers: Vec<_> = all(&covered, Op::TypeInt).iter().map(|o| (o[1], o[2])).collect();
        assert_eq!(integers, [(32, signed.into())]);
    }
}

#[test]
fn a_narrow_format_gets_a_value_that_it_can_hold_with_the_low_bits() {
    let shader = glsl(0, "void main() {}");
    for (format, value) in [
        (Format::R8_UINT, 0x8d),
        (Format::R8_SINT, 0xffff_ff8d),
        (Format::R16_UINT, 0x808d),
        (Format::R16_SINT, 0xffff_808d),
        (Format::R32_SINT, COVERED),
    ] {
        let covered = valid(shader.with_coverage_output_for(0, format, SampleMask));
        assert_eq!(run(&covered, "main", 0), [(0, vec![value])], "{format:?}");
    }
    let refused = shader.with_coverage_output_for(0, Format::R8_UNORM, SampleMask);
    assert!(matches!(refused, Err(ShaderError::NoCoverageFormat { .. })));
}

#[test]
fn the_rest_of_an_array_is_kept() {
    let source = "
        layout(location = 1) out uvec2 low[3];
        layout(location = 1, component = 2) out uint high[2];
        void fill(int index) { low[index] = uvec2(index, 7); }
        void main() { fill(0); fill(1); fill(2); high[0] = 8; high[1] = 9; }";
    for minor in [0, 6] {
        let expected = [(1, vec![0, 7, 8]), (2, vec![COVERED]), (3, vec![2, 7])];
        assert_eq!(outputs(&glsl(minor, source), 2, SampleMask), expected);
    }
}

#[test]
fn the_shader_still_reads_back_what_it_wrote() {
    let source = "
        layout(location = 0) out uint first;
        layout(location = 1) out uint second;
        void main() { first = 5; second = first + 1; }";
    assert_eq!(outputs(&glsl(3, source), 0, One), [(0, vec![1]), (1, vec![6])]);
}

#[test]
fn every_return_writes_the_coverage() {
    for (threshold, color) in [("0.0", 1), ("100.0", 2)] {
        let source = format!(
            "layout(location = 0) out uint color;
            void main() {{
                if (gl_FragCoord.x > 200.0) discard;
                color = 1;
                if (gl_FragCoord.x > {threshold}) return;
                color = 2;
            }}"
        );
        let expected = [(0, vec![color]), (1, vec![COVERED])];
        assert_eq!(outputs(&glsl(6, &source), 1, SampleMask), expected);
    }
}

#[test]
fn the_shaders_own_mask_is_applied() {
    for mask in ["7", "gl_SampleMaskIn[0] & 7"] {
        let shader = glsl(3, &format!("void main() {{ gl_SampleMask[0] = {mask}; }}"));
        for (source, expected) in [(One, 1), (SampleMask, 0b101), (PostDepth, 0b101)] {
            for signed in [false, true] {
                let covered = valid(shader.with_coverage_output(0, signed, source));
                assert_eq!(run(&covered, "main", 0), [(0, vec![expected])]);
            }
        }
    }
}

#[test]
fn only_post_depth_adds_modes_and_each_once() {
    let modes = |shader: &Shader, source| {
        let covered = valid(shader.with_coverage_output(0, false, source));
        let mut modes: Vec<_> = all(&covered, Op::ExecutionMode).iter().map(|o| o[1]).collect();
        modes.sort();
        modes.into_iter().filter_map(ExecutionMode::from_u32).collect::<Vec<_>>()
    };
    use ExecutionMode::{EarlyFragmentTests, OriginUpperLeft, PostDepthCoverage};
    assert_eq!(modes(&glsl(0, "void main() {}"), SampleMask), [OriginUpperLeft]);
    for head in [
        "",
        "layout(early_fragment_tests) in;",
        "#extension GL_ARB_post_depth_coverage : require\nlayout(post_depth_coverage) in;",
    ] {
        let shader = glsl(0, &format!("{head} void main() {{}}"));
        assert_eq!(
            modes(&shader, PostDepth),
            [OriginUpperLeft, EarlyFragmentTests, PostDepthCoverage]
        );
    }
}

/// `%a` writes 5 to `%color` and `%b` writes 6. `%spare` is at location 1.
fn two_functions(minor: usize, entry_points: &str) -> Shader {
    let source = format!(
        "OpCapability Shader
        OpMemoryModel Logical GLSL450
        {entry_points}
        OpDecorate %color Location 0
        OpDecorate %spare Location 1
        %void = OpTypeVoid
        %action = OpTypeFunction %void
        %uint = OpTypeInt 32 0
        %five = OpConstant %uint 5
        %six = OpConstant %uint 6
        %pointer = OpTypePointer Output %uint
        %color = OpVariable %pointer Output
        %spare = OpVariable %pointer Output
        %a = OpFunction %void None %action
        %a_start = OpLabel
        OpStore %color %five
        OpReturn
        OpFunctionEnd
        %b = OpFunction %void None %action
        %b_start = OpLabel
        OpStore %color %six
        OpReturn
        OpFunctionEnd"
    );
    assembly(minor, &source)
}

#[test]
fn other_entry_points_keep_a_shared_output() {
    let entry_points = r#"
        OpEntryPoint Fragment %a "main" %color
        OpEntryPoint Fragment %b "other" %color
        OpExecutionMode %a OriginUpperLeft
        OpExecutionMode %b OriginUpperLeft"#;
    for minor in [0, 4] {
        let shader = two_functions(minor, entry_points);
        let covered = valid(shader.with_coverage_output(0, false, PostDepth));
        assert_eq!(run(&covered, "main", 0), [(0, vec![COVERED])]);
        assert_eq!(run(&covered, "other", 0), [(0, vec![6])]);
    }
}

#[test]
fn entry_points_of_one_function_all_give_up_the_location() {
    let entry_points = r#"
        OpEntryPoint Fragment %a "main" %color
        OpEntryPoint Fragment %a "other" %color %spare
        OpExecutionMode %a OriginUpperLeft"#;
    for minor in [0, 4] {
        assert_eq!(
            outputs(&two_functions(minor, entry_points), 1, One),
            [(0, vec![5]), (1, vec![1])]
        );
    }
}

#[test]
fn a_16_bit_output_is_replaced_only_with_16_bit_arithmetic() {
    let shader = |capability: &str| {
        let source = format!(
            r#"OpCapability Shader
            OpCapability StorageInputOutput16
            {capability}
            OpMemoryModel Logical GLSL450
            OpEntryPoint Fragment %main "main" %color
            OpExecutionMode %main OriginUpperLeft
            OpDecorate %color Location 0
            %void = OpTypeVoid
            %action = OpTypeFunction %void
            %short = OpTypeInt 16 0
            %pointer = OpTypePointer Output %short
            %color = OpVariable %pointer Output
            %main = OpFunction %void None %action
            %start = OpLabel
            OpReturn
            OpFunctionEnd"#
        );
        assembly(3, &source)
    };
    let storage_only = shader("");
    let refused = storage_only.with_coverage_output(0, false, One);
    assert!(matches!(refused, Err(ShaderError::Unsupported { .. })), "{refused:?}");
    assert_eq!(outputs(&storage_only, 1, One), [(1, vec![1])]);

    let arithmetic = shader("OpCapability Int16");
    assert_eq!(outputs(&arithmetic, 0, One), [(0, vec![1])]);
}
