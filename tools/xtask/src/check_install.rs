//! `cargo xtask check-install`: the project as someone outside the checkout gets it.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::debian;
use crate::driver::Driver;
use crate::process::{self, Environment, cargo};

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Each with the features to check its package with.
const LIBRARIES: [(&str, &[&str]); 5] = [
    ("framefuse", &["wgsl", "window"]),
    ("framefuse-passes", &[]),
    ("framefuse-gltf", &["draco", "ktx2", "meshopt", "webp"]),
    ("framefuse-egui", &[]),
    ("framefuse-reload", &["wgsl"]),
];

struct Outside<'a> {
    folder: &'a Path,
    environment: Environment,
}

pub fn run() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let mut environment = Environment::default();
    if debian::is_debian_12() { Driver::Lavapipe } else { Driver::System }
        .provide(&mut environment)?;
    // One folder for all the builds, which need not be fast or debuggable.
    environment.set("CARGO_TARGET_DIR", folder.path().join("target"));
    environment.set("CARGO_PROFILE_DEV_DEBUG", "false");
    environment.set("CARGO_PROFILE_DEV_OPT_LEVEL", "0");
    let outside = Outside { folder: folder.path(), environment };

    outside.unpack_packages()?;
    outside.run_readme_example("from-package", &unpacked("framefuse"))?;
    outside.check_packages()?;
    let repository = outside.copy_repository()?;
    outside.run_readme_example("from-git", &format!("git = {repository:?}"))?;
    outside.run_installed_demo(&repository)?;
    eprintln!("The packages, the git dependency and the installed demo all work.");
    Ok(())
}

/// How a manifest in a folder beside an unpacked package names that.
fn unpacked(name: &str) -> String {
    format!("path = \"../{name}-{VERSION}\"")
}

impl Outside<'_> {
    fn output(&self, command: &mut Command) -> Result<String> {
        process::output(self.environment.apply(command.current_dir(self.folder))?)
    }

    fn unpack_packages(&self) -> Result<()> {
        eprintln!("Packaging the libraries");
        let mut package = cargo(&["package", "--no-verify", "--allow-dirty", "--manifest-path"]);
        package.arg(process::workspace_root().join("Cargo.toml"));
        self.output(package.args(LIBRARIES.map(|(name, _)| format!("--package={name}"))))?;
        for (name, _) in LIBRARIES {
            let archive = format!("target/package/{name}-{VERSION}.crate");
            self.output(Command::new("tar").arg("-xzf").arg(archive))?;
        }
        Ok(())
    }

    /// The packages name each other by version, so a patch leads those to the unpacked folders too.
    fn check_packages(&self) -> Result<()> {
        eprintln!("Checking every library from its package");
        let (mut dependencies, mut patches) = (String::new(), String::new());
        for (name, features) in LIBRARIES {
            let source = unpacked(name);
            dependencies += &format!("{name} = {{ {source}, features = {features:?} }}\n");
            patches += &format!("{name} = {{ {source} }}\n");
        }
        let manifest = format!(
            "[package]\nname = \"all-packages\"\nedition = \"2024\"\n\
             [dependencies]\n{dependencies}[patch.crates-io]\n{patches}"
        );
        let package = self.folder.join("all-packages");
        fs::create_dir_all(package.join("src"))?;
        fs::write(package.join("src/lib.rs"), "")?;
        fs::write(package.join("Cargo.toml"), manifest)?;
        self.output(cargo(&["check", "--manifest-path"]).arg(package.join("Cargo.toml"))).map(drop)
    }

    /// Commits the tracked files, as they are now, to a new repository. Returns its URL.
    fn copy_repository(&self) -> Result<String> {
        let (root, copy) = (process::workspace_root(), self.folder.join("repository"));
        let files =
            process::output(Command::new("git").args(["ls-files", "-z"]).current_dir(&root))?;
        for file in files.split_terminator('\0').filter(|file| root.join(file).is_file()) {
            fs::create_dir_all(copy.join(file).parent().unwrap_or(&copy))?;
            fs::copy(root.join(file), copy.join(file)).with_context(|| file.to_owned())?;
        }
        let author = [
            "-c",
            "user.name=xtask",
            "-c",
            "user.email=xtask@localhost",
            "-c",
            "commit.gpgsign=false",
        ];
        for step in [&["init"][..], &["add", "--all"], &["commit", "--message=Copy"]] {
            self.output(Command::new("git").arg("-C").arg(&copy).args(author).args(step))?;
        }
        Ok(format!("file:///{}", copy.to_string_lossy().replace('\\', "/").trim_start_matches('/')))
    }

    fn run_readme_example(&self, name: &str, source: &str) -> Result<()> {
        eprintln!("Running the README's example with `framefuse = {{ {source} }}`");
        let (root, package) = (process::workspace_root(), self.folder.join(name));
        let readme = fs::read_to_string(root.join("README.md"))?;
        let example = readme.split_once("```rust").and_then(|(_, rest)| rest.split_once("```"));
        fs::create_dir_all(package.join("src/shaders"))?;
        fs::write(package.join("src/main.rs"), example.context("the README has no example")?.0)?;
        for shader in ["albedo.frag.spv", "light.frag.spv"] {
            fs::copy(
                root.join("samples/examples/shaders").join(shader),
                package.join("src/shaders").join(shader),
            )?;
        }
        let manifest = format!(
            "[package]\nname = {name:?}\nedition = \"2024\"\n[dependencies]\nframefuse = {{ {source} }}\n"
        );
        fs::write(package.join("Cargo.toml"), manifest)?;
        let printed =
            self.output(cargo(&["run", "--manifest-path"]).arg(package.join("Cargo.toml")))?;
        ensure!(printed.contains("\"lighting\""), "the example printed no plan:\n{printed}");
        Ok(())
    }

    fn run_installed_demo(&self, repository: &str) -> Result<()> {
        eprintln!("Installing the demo from {repository}");
        self.output(&mut cargo(&[
            "install",
            "--debug",
            "--root=installed",
            "--git",
            repository,
            "framefuse-samples",
        ]))?;
        fs::remove_dir_all(self.folder.join("repository"))?;
        let demo = self.folder.join("installed/bin/framefuse-demo");
        self.output(Command::new(demo).args(["--out", "demo.png", "--size", "160x90"]))?;
        ensure!(
            fs::read(self.folder.join("demo.png"))?.starts_with(b"\x89PNG"),
            "the demo wrote no picture"
        );
        Ok(())
    }
}
