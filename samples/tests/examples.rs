//! Each example runs under the validation layer, and checks its own result.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

#[test]
fn every_example_runs_and_the_layer_is_silent() {
    let built = env::current_exe().unwrap().parent().unwrap().with_file_name("examples");
    let sources = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples")).unwrap();
    let sources = sources.map(|entry| entry.unwrap().path());
    let names: Vec<_> = sources.filter(|path| path.extension() == Some("rs".as_ref())).collect();
    assert!(!names.is_empty());
    for source in names {
        let program =
            built.join(source.file_stem().unwrap()).with_extension(env::consts::EXE_EXTENSION);
        framefuse_testkit::run_validated(&mut Command::new(program));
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
