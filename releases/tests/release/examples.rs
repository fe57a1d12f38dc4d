//! The examples, which `cargo test` builds unless it is told which targets to test.

use std::process::Command;
use std::{env, fs};

#[test]
fn every_example_runs_unchanged_and_the_layer_is_silent() {
    let built = env::current_exe().unwrap().parent().unwrap().with_file_name("examples");
    for release in crate::releases() {
        let version = release.file_name().unwrap().to_str().unwrap().replace('.', "_");
        let files = fs::read_dir(release.join("examples")).unwrap();
        let files = files.map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let names: Vec<_> = files.filter_map(|f| Some(f.strip_suffix(".rs")?.to_owned())).collect();
        assert!(!names.is_empty());
        for name in names {
            let program = built.join(format!("{name}-{version}{}", env::consts::EXE_SUFFIX));
            framefuse_testkit::run_validated(&mut Command::new(program));
        }
    }
}
