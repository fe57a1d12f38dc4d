//! C programs, built by CMake against the installed library, run under the validation layer.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::{env, fs};

use framefuse::Feature;
use framefuse_testkit::{Gpu, run_validated};

/// The folder of the programs. Each step is skipped or brief when nothing has changed.
static BUILT: LazyLock<PathBuf> = LazyLock::new(|| {
    let (sources, root) =
        (Path::new(env!("CARGO_MANIFEST_DIR")), Path::new(env!("CARGO_TARGET_TMPDIR")).join("c"));
    let [library, prefix, programs] = ["library", "prefix", "programs"].map(|name| root.join(name));
    let configure = |sources: &Path, build: &Path, name: &str, value: &Path| {
        let setting = format!("-D{name}={}", value.display());
        cmake(|cmake| cmake.arg("-S").arg(sources).arg("-B").arg(build).arg(setting));
    };

    let test = env::current_exe().unwrap();
    configure(sources, &library, "FRAMEFUSE_PREBUILT", test.parent().unwrap());
    cmake(|cmake| cmake.arg("--install").arg(&library).arg("--prefix").arg(&prefix));
    if !programs.join("configured").exists() {
        // A configuration that failed would leave its findings in CMake's cache.
        _ = fs::remove_dir_all(&programs);
        configure(&sources.join("tests/c"), &programs, "CMAKE_PREFIX_PATH", &prefix);
        fs::write(programs.join("configured"), "").unwrap();
    }
    cmake(|cmake| cmake.arg("--build").arg(&programs));
    programs
});

fn cmake(arguments: impl FnOnce(&mut Command) -> &mut Command) {
    let mut command = Command::new("cmake");
    let output = arguments(&mut command).output().expect("`cargo xtask test` provides CMake");
    let printed = [output.stdout, output.stderr].concat();
    assert!(output.status.success(), "{command:?}\n{}", String::from_utf8_lossy(&printed));
}

fn program(name: impl AsRef<Path>) -> Command {
    let mut command = Command::new(BUILT.join(name));
    command.arg(env::var("FRAMEFUSE_WITHOUT").unwrap_or_default());
    // Cargo puts its own folders on this path, where they would hide the installed library.
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap();
    let folders = env::var_os("LD_LIBRARY_PATH").unwrap_or_default();
    let folders = env::split_paths(&folders).filter(|folder| !folder.starts_with(target));
    command.env("LD_LIBRARY_PATH", env::join_paths(folders).unwrap());
    command
}

#[test]
fn the_example_of_each_release_draws_the_right_pixels_and_merges_where_the_device_can() {
    let scopes = if Gpu::new().has(Feature::LocalRead) { 1 } else { 2 };
    let released = fs::read_dir(BUILT.join("releases")).unwrap().map(|entry| entry.unwrap().path());
    let mut names: Vec<_> = released.collect();
    assert!(!names.is_empty());
    names.extend(["example/embedded", "embedded_static"].map(PathBuf::from));
    for name in names {
        let printed = run_validated(&mut program(name));
        assert!(
            printed.ends_with(&format!("The pixels are right. Scopes: {scopes}\n")),
            "{printed}"
        );
    }
}

#[test]
fn every_function_works_and_misuse_is_an_error() {
    assert!(run_validated(&mut program("api")).ends_with("passed\n"));
}

#[test]
fn cxx_programs_link_to_both_libraries() {
    for name in ["cxx11", "cxx20"] {
        assert!(program(name).status().unwrap().success(), "{name}");
    }
}
