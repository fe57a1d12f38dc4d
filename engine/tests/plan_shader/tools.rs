//! Runs glslang and SPIRV-Tools. A missing program fails the test.

use std::fs;
use std::process::Command;

/// The oldest Vulkan that takes each minor version of SPIR-V.
const VULKAN: [&str; 7] =
    ["vulkan1.0", "vulkan1.1", "vulkan1.1", "vulkan1.1", "vulkan1.2", "vulkan1.2", "vulkan1.3"];

/// Compiles GLSL 4.60 for `stage` (`vert`, `frag` or `comp`) to valid SPIR-V 1.`minor`.
pub fn compile(stage: &str, minor: usize, flags: &[&str], source: &str) -> Vec<u32> {
    let version = format!("spirv1.{minor}");
    let target = ["-S", stage, "--target-env", VULKAN[minor], "--target-env", &version];
    let source = format!("#version 460\n{source}\n");
    build("glslangValidator", &[&target, flags].concat(), &source)
}

/// Assembles valid SPIR-V 1.`minor`.
pub fn assemble(minor: usize, source: &str) -> Vec<u32> {
    build("spirv-as", &["--target-env", &format!("spv1.{minor}")], source)
}

/// Fails unless the module is valid for Vulkan.
pub fn validate(words: &[u32]) {
    let minor = usize::from(words[1].to_le_bytes()[1]);
    run("spirv-val", &["--target-env", VULKAN[minor]], bytemuck::cast_slice(words));
}

fn build(program: &str, arguments: &[&str], source: &str) -> Vec<u32> {
    let folder = run(program, &[arguments, &["-o", "output"]].concat(), source.as_bytes());
    let bytes = fs::read(folder.path().join("output")).unwrap();
    let words: Vec<_> = bytes.as_chunks().0.iter().map(|&word| u32::from_ne_bytes(word)).collect();
    validate(&words);
    words
}

fn run(program: &str, arguments: &[&str], input: &[u8]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("input"), input).unwrap();
    let output = (Command::new(program).args(arguments).arg("input").current_dir(&folder).output())
        .unwrap_or_else(|error| panic!("{program}: {error}; `cargo xtask test` provides it"));
    assert!(
        output.status.success(),
        "{program} failed:\n{}{}",
        String::from_utf8_lossy(&output.stdout),
        String::from_utf8_lossy(&output.stderr)
    );
    folder
}
