//! Each example runs under the validation layer, and checks its own result.

#[path = "gpu_driven/needs.rs"]
mod gpu_driven_needs;

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use framefuse_testkit::Gpu;

/// `cargo test` builds the examples, unless it is told which targets to test.
fn example(name: impl AsRef<Path>) -> Command {
    let built = env::current_exe().unwrap().parent().unwrap().with_file_name("examples");
    Command::new(built.join(name).with_extension(env::consts::EXE_EXTENSION))
}

#[test]
#[cfg(target_os = "linux")]
fn a_missing_loader_or_driver_is_explained() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("libvulkan.so.1"), "").unwrap();
    let cases = [
        ("LD_LIBRARY_PATH", "no Vulkan loader was found", "libvulkan1"),
        ("VK_DRIVER_FILES", "no Vulkan device was found", "mesa-vulkan-drivers"),
    ];
    for (variable, missing, package) in cases {
        let output = example("triangle").env(variable, folder.path()).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1)
                && message.contains(missing)
                && message.contains(package),
            "{message}"
        );
    }
}

#[test]
fn every_example_runs_and_the_layer_is_silent() {
    let sources = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples")).unwrap();
    let sources = sources.map(|entry| entry.unwrap().path());
    let names: Vec<_> = sources.filter(|path| path.extension() == Some("rs".as_ref())).collect();
    assert!(!names.is_empty());
    for source in names {
        framefuse_testkit::run_validated(&mut example(source.file_stem().unwrap()));
    }
}

#[test]
fn the_gpu_driven_example_writes_its_picture_or_names_what_it_lacks() {
    let (gpu, folder) = (Gpu::new(), tempfile::tempdir().unwrap());
    let without = env::var("FRAMEFUSE_WITHOUT").unwrap_or_default();
    let mut program = example("gpu_driven");
    program.args("--out a.png --width 64 --instances 100 --without".split(' ')).arg(without);
    program.current_dir(&folder);
    match gpu_driven_needs::missing(&gpu) {
        None => {
            framefuse_testkit::run_validated(&mut program);
            assert_eq!(image::image_dimensions(folder.path().join("a.png")).unwrap(), (64, 36));
        }
        Some(feature) => {
            let output = program.output().unwrap();
            let message = String::from_utf8_lossy(&output.stderr);
            assert!(
                output.status.code() == Some(1) && message.contains(feature.name()),
                "{message}"
            );
        }
    }
}

#[test]
fn the_readme_shows_the_merged_passes_example_whole() {
    let lines = |text: &'static str| text.lines().collect::<Vec<_>>();
    let (readme, example) = (
        lines(include_str!("../../README.md")),
        lines(include_str!("../examples/merged_passes.rs")),
    );
    let code = [&["```rust"], &example[2..], &["```"]].concat();
    assert!(readme.windows(code.len()).any(|window| window == code));
}
