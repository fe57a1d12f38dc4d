//! GLSL written in tests. Each source is compiled once, and kept beside the test programs.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::process::Command;

use framefuse::Shader;

/// Compiles a vertex shader. The `#version` line is added.
pub fn vertex(source: &str) -> Shader {
    compile("vert", "vulkan1.1", source)
}

/// Compiles a fragment shader. The `#version` line is added.
pub fn fragment(source: &str) -> Shader {
    compile("frag", "vulkan1.1", source)
}

/// Compiles a compute shader. The `#version` line is added.
pub fn compute(source: &str) -> Shader {
    compile("comp", "vulkan1.1", source)
}

/// Compiles a shader of any stage, named as glslang names it, for Vulkan 1.3. The `#version` line is added.
pub fn stage(stage: &str, source: &str) -> Shader {
    compile(stage, "vulkan1.3", source)
}

fn compile(stage: &str, target: &str, source: &str) -> Shader {
    let source = format!("#version 460\n{source}\n");
    let mut hasher = DefaultHasher::new();
    (&source, target).hash(&mut hasher);
    let cache = std::env::current_exe().unwrap().with_file_name("glsl");
    let binary = cache.join(format!("{:016x}.{stage}.spv", hasher.finish()));
    if !binary.exists() {
        fs::create_dir_all(&cache).unwrap();
        let scratch = tempfile::tempdir_in(&cache).unwrap();
        run_glslang(stage, target, &source, scratch.path());
        // A rename is atomic, so a test beside this one never reads half a file.
        fs::rename(scratch.path().join("output"), &binary).unwrap();
    }
    Shader::from_bytes(&fs::read(binary).unwrap()).unwrap()
}

fn run_glslang(stage: &str, target: &str, source: &str, folder: &Path) {
    fs::write(folder.join("input"), source).unwrap();
    let output = Command::new("glslangValidator")
        .args(["-S", stage, "--target-env", target, "-o", "output", "input"])
        .current_dir(folder)
        .output()
        .expect("`cargo xtask test` provides glslangValidator");
    assert!(output.status.success(), "{source}\n{}", String::from_utf8_lossy(&output.stdout));
}
