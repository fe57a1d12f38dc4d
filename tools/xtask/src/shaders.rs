//! `cargo xtask shaders`: keeps `NAME.frag.spv` in step with the `NAME.frag` beside it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use crate::process::{self, Environment};
use crate::tool::Tool;

const FOLDERS: [&str; 5] = ["engine/shaders", "engine/capi", "passes", "samples", "benches"];
const STAGES: [&str; 5] = ["vert", "frag", "comp", "task", "mesh"];
/// SPIR-V 1.3, in which `discard` needs no optional device feature.
const TARGET: [&str; 2] = ["--target-env", "vulkan1.1"];
/// For sources in GLSL 4.60. Mesh shaders and ray queries need a later SPIR-V.
const TARGET_OF_460: [&str; 2] = ["--target-env", "vulkan1.2"];

/// A way in which the SPIR-V on disk differs from what the sources give.
#[derive(Debug, PartialEq)]
enum Difference {
    Stale { binary: PathBuf, fresh: Vec<u8> },
    Orphaned { binary: PathBuf },
}

pub fn build() -> Result<()> {
    for difference in differences(&process::workspace_root())? {
        match difference {
            Difference::Stale { binary, fresh } => {
                fs::write(&binary, fresh)?;
                eprintln!("wrote {}", binary.display());
            }
            Difference::Orphaned { binary } => {
                fs::remove_file(&binary)?;
                eprintln!("removed {}", binary.display());
            }
        }
    }
    Ok(())
}

pub fn check() -> Result<()> {
    let differences = differences(&process::workspace_root())?;
    for difference in &differences {
        match difference {
            Difference::Stale { binary, .. } => {
                eprintln!("{} is missing or stale", binary.display())
            }
            Difference::Orphaned { binary } => eprintln!("{} has no source", binary.display()),
        }
    }
    ensure!(
        differences.is_empty(),
        "the SPIR-V does not match its GLSL; run `cargo xtask shaders`"
    );
    Ok(())
}

fn differences(root: &Path) -> Result<Vec<Difference>> {
    let mut environment = Environment::default();
    Tool::SHADER_COMPILER.provide(&mut environment)?;

    let mut files = Vec::new();
    for folder in FOLDERS.map(|folder| root.join(folder)).iter().filter(|folder| folder.is_dir()) {
        list_files(folder, &mut files)?;
    }
    files.sort();

    let mut differences = Vec::new();
    for file in files {
        if is_source(&file) {
            let fresh = compile(&file, &environment)?;
            let mut binary = file.into_os_string();
            binary.push(".spv");
            if fs::read(&binary).ok().as_ref() != Some(&fresh) {
                differences.push(Difference::Stale { binary: binary.into(), fresh });
            }
        } else if file.extension().is_some_and(|extension| extension == "spv") {
            let source = file.with_extension("");
            if is_source(&source) && !source.exists() {
                differences.push(Difference::Orphaned { binary: file });
            }
        }
    }
    Ok(differences)
}

fn is_source(file: &Path) -> bool {
    file.extension().is_some_and(|extension| STAGES.iter().any(|stage| extension == *stage))
}

fn list_files(folder: &Path, files: &mut Vec<PathBuf>) -> Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if !entry.file_type()?.is_dir() {
            files.push(entry.path());
        } else if entry.file_name() != "target" {
            list_files(&entry.path(), files)?;
        }
    }
    Ok(())
}

fn compile(source: &Path, environment: &Environment) -> Result<Vec<u8>> {
    let scratch = tempfile::tempdir()?;
    let binary = scratch.path().join("shader.spv");
    let is_460 = fs::read(source)?.starts_with(b"#version 460");
    let target = if is_460 { TARGET_OF_460 } else { TARGET };
    let mut compiler = Command::new("glslangValidator");
    process::output(environment.apply(compiler.args(target).arg(source).arg("-o").arg(&binary))?)?;
    process::output(environment.apply(Command::new("spirv-val").args(target).arg(&binary))?)?;
    Ok(fs::read(binary)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_edited_include_is_stale_and_a_deleted_source_leaves_an_orphan() -> Result<()> {
        let root = tempfile::tempdir()?;
        let folder = root.path().join("passes");
        let (source, binary) = (folder.join("a.frag"), folder.join("a.frag.spv"));
        fs::create_dir(&folder)?;
        fs::write(folder.join("shade.glsl"), "const float SHADE = 1.0;\n")?;
        fs::write(
            &source,
            "#version 450\n#extension GL_GOOGLE_include_directive : require\n#include \"shade.glsl\"\n\
             layout(location = 0) out float color;\nvoid main() { color = SHADE; }\n",
        )?;

        let missing = differences(root.path())?;
        let [Difference::Stale { fresh, .. }] = &missing[..] else { panic!("{missing:?}") };
        fs::write(&binary, fresh)?;
        assert_eq!(differences(root.path())?, []);

        fs::write(folder.join("shade.glsl"), "const float SHADE = 0.5;\n")?;
        assert!(matches!(&differences(root.path())?[..], [Difference::Stale { .. }]));

        fs::remove_file(source)?;
        assert_eq!(differences(root.path())?, [Difference::Orphaned { binary }]);
        Ok(())
    }
}
