//! Loading and rewriting SPIR-V. Each rewritten module is validated, then run in an interpreter.

mod coverage;
mod fetch;
mod interpreter;
mod loading;
mod own_pixel;
mod tools;

use framefuse::{Shader, ShaderError};
use spirv::Op;

/// Each module, with one of its entry points. See `fixtures/README.md`.
const FIXTURES: [(&[u8], &str); 6] = [
    (include_bytes!("fixtures/dxc-1.0.spv"), "main"),
    (include_bytes!("fixtures/dxc-1.5-debug.spv"), "main"),
    (include_bytes!("fixtures/dxc-1.6.spv"), "main"),
    (include_bytes!("fixtures/slang-1.3.spv"), "main"),
    (include_bytes!("fixtures/slang-1.6.spv"), "main"),
    (include_bytes!("fixtures/slang-1.6.spv"), "positioned"),
];

fn glsl(minor: usize, source: &str) -> Shader {
    Shader::from_words(&tools::compile("frag", minor, &[], source)).unwrap()
}

fn assembly(minor: usize, source: &str) -> Shader {
    Shader::from_words(&tools::assemble(minor, source)).unwrap()
}

fn valid(rewritten: Result<Shader, ShaderError>) -> Shader {
    let shader = rewritten.unwrap();
    tools::validate(shader.words());
    shader
}

fn instructions(shader: &Shader) -> Vec<(Op, &[u32])> {
    let mut rest = &shader.words()[5..];
    let next = || {
        let first = *rest.first()?;
        let words = rest.split_off(..(first >> 16) as usize).unwrap();
        Some((Op::from_u32(first & 0xffff).unwrap(), &words[1..]))
    };
    std::iter::from_fn(next).collect()
}

/// The operands of each instruction of one kind.
fn all(shader: &Shader, wanted: Op) -> Vec<&[u32]> {
    let matching = instructions(shader).into_iter().filter(|&(op, _)| op == wanted);
    matching.map(|(_, operands)| operands).collect()
}
