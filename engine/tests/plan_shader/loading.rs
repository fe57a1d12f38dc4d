//! Reading modules, and choosing entry points.

use framefuse::{CoverageSource, Shader, ShaderError};
use framefuse_testkit::assert_matches;
use spirv::Op;

use crate::{FIXTURES, tools};

fn fixture() -> Vec<u32> {
    Shader::from_bytes(FIXTURES[0].0).unwrap().words().to_vec()
}

fn encode(op: Op, operands: &[u32]) -> Vec<u32> {
    [&[(operands.len() as u32 + 1) << 16 | op as u32], operands].concat()
}

/// Why the fixture is refused with these instructions ahead of its function.
fn refusal(instructions: impl IntoIterator<Item = Vec<u32>>) -> String {
    let mut words = fixture();
    words[3] = 1 << 20;
    let at = words.iter().position(|&word| word == 5 << 16 | Op::Function as u32).unwrap();
    words.splice(at..at, instructions.into_iter().flatten());
    Shader::from_words(&words).unwrap_err().to_string()
}

#[test]
fn either_byte_order_and_any_alignment() {
    let words = fixture();
    for encode in [u32::to_le_bytes, u32::to_be_bytes] {
        let bytes: Vec<_> = [0].into_iter().chain(words.iter().copied().flat_map(encode)).collect();
        assert_eq!(Shader::from_bytes(&bytes[1..]).unwrap().words(), words);
    }
}

#[test]
fn every_truncation_is_an_error() {
    for (bytes, _) in FIXTURES {
        for length in 0..bytes.len() {
            assert!(Shader::from_bytes(&bytes[..length]).is_err(), "{length} bytes");
        }
    }
}

#[test]
fn a_whole_module_that_is_no_shader_is_not_called_truncated() {
    let head = &fixture()[..5];
    let preamble = [(Op::Capability, &[1][..]), (Op::Capability, &[5]), (Op::MemoryModel, &[0, 1])];
    let empty_library = preamble.map(|(op, operands)| encode(op, operands)).concat();
    let types_alone =
        [&empty_library[..2], &empty_library[4..], &encode(Op::TypeVoid, &[1])].concat();
    for body in [empty_library, types_alone] {
        let error = Shader::from_words(&[head, &body].concat()).unwrap_err();
        assert!(error.to_string().contains("no entry point"), "{error}");
    }
    assert_eq!(Shader::from_words(&fixture()[..7]).unwrap_err(), ShaderError::Truncated);
}

#[test]
fn bad_headers_and_sizes() {
    let with = |index: usize, word| {
        let mut words = fixture();
        words[index] = word;
        Shader::from_words(&words).unwrap_err()
    };
    assert_eq!(Shader::from_bytes(b"#version 460\n").unwrap_err(), ShaderError::NotSpirv);
    assert_matches!(
        with(1, 0x0001_0700),
        ShaderError::UnsupportedVersion { major: 1, minor: 7, .. }
    );
    assert!(matches!(with(3, u32::MAX), ShaderError::Malformed { word: 3, .. }));
    assert!(matches!(with(3, 2), ShaderError::Malformed { .. }));
    assert!(matches!(with(5, Op::Capability as u32), ShaderError::Malformed { word: 5, .. }));
    let bytes = (16 << 20) + 4;
    assert_matches!(Shader::from_bytes(&vec![0; bytes]), Err(ShaderError::TooLarge { bytes: found, .. }) if found == bytes);
}

#[test]
fn types_neither_loop_nor_nest_without_end() {
    assert!(refusal([encode(Op::TypeStruct, &[100, 100])]).contains("before it is declared"));
    let nested = (100..400).map(|id| encode(Op::TypeStruct, &[id + 1, id]));
    let innermost = encode(Op::TypeStruct, &[100]);
    assert!(refusal([innermost].into_iter().chain(nested)).contains("nested"));
}

#[test]
fn counts_that_would_multiply_memory_are_limited() {
    let entry_points = vec![encode(Op::EntryPoint, &[4, 1, 0]); 1024];
    assert!(refusal(entry_points).contains("too many entry points"));

    let types = [encode(Op::TypeBool, &[100]), encode(Op::TypePointer, &[101, 6, 100])];
    let variables = (0..65_536).map(|index| encode(Op::Variable, &[101, 102 + index, 6]));
    assert!(refusal(types.into_iter().chain(variables)).contains("global variables"));

    let ids: Vec<u32> = (0..300_000).collect();
    let uses = ids.chunks(60_000).map(|ids| encode(Op::GroupDecorate, &[&[100], ids].concat()));
    let group = encode(Op::Decorate, &[100, spirv::Decoration::Location as u32, 0]);
    assert!(refusal([group].into_iter().chain(uses)).contains("too many decorat"));
}

#[test]
fn a_rewrite_is_limited_in_its_number_of_places() {
    let mut words = fixture();
    let end = words.len() - 1;
    words.splice(end..end, encode(Op::Return, &[]).repeat(1 << 16));
    let covered =
        Shader::from_words(&words).unwrap().with_coverage_output(1, false, CoverageSource::One);
    assert!(covered.unwrap_err().to_string().contains("too many places"));
}

#[test]
fn unknown_instructions_pass_through() {
    let unknown = [3 << 16 | 0xfff0, 0xdead, 0xbeef];
    let mut words = fixture();
    words.splice(words.len() - 2..words.len() - 2, unknown);
    let fetched = Shader::from_words(&words).unwrap().with_fetched_inputs(false).unwrap();
    assert!(fetched.words().windows(3).any(|window| window == unknown));
}

#[test]
fn a_missing_entry_point_is_named_beside_those_there_are() {
    let error = Shader::from_bytes(FIXTURES[5].0).unwrap().with_entry_point("shade").unwrap_err();
    assert_eq!(
        error.to_string(),
        "the shader has no entry point `shade`; it has `main` (fragment), `positioned` (fragment)"
    );
    let vertex = Shader::from_words(&tools::compile("vert", 0, &[], "void main() {}")).unwrap();
    assert_eq!(
        vertex.with_coverage_output(0, false, CoverageSource::One).unwrap_err().to_string(),
        "the shader has no fragment entry point; it has `main` (vertex)"
    );
}
