//! Tests that need reflection, which is private. The rewrites are tested in `tests/plan_shader`.

mod bindings;
mod mutation;
mod stages;
#[path = "../../../tests/plan_shader/tools.rs"]
mod tools;

use ash::vk::ShaderStageFlags as Stage;

use super::{Reflection, Shader};

const DXC: &[u8] = include_bytes!("../../../tests/plan_shader/fixtures/dxc-1.6.spv");
const SLANG: &[u8] = include_bytes!("../../../tests/plan_shader/fixtures/slang-1.6.spv");

fn glsl(stage: Stage, minor: usize, source: &str) -> Shader {
    let name = match stage {
        Stage::VERTEX => "vert",
        Stage::FRAGMENT => "frag",
        _ => "comp",
    };
    Shader::from_words(&tools::compile(name, minor, &[], source)).unwrap()
}

/// Reflects GLSL as SPIR-V 1.0 and 1.6, which must agree though buffers and interfaces differ.
fn reflect(stage: Stage, source: &str) -> Reflection {
    let [old, new] = [0, 6].map(|minor| glsl(stage, minor, source).reflect(stage).unwrap());
    assert_eq!(Reflection { capabilities: new.capabilities.clone(), ..old }, new);
    new
}
