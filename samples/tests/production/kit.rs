//! Starting programs on the driver under test.

use std::env;
use std::ffi::OsStr;
use std::process::Command;

/// Its name, as `cargo xtask test --driver` takes it.
pub fn driver() -> String {
    env::var("FRAMEFUSE_DRIVER").expect("run this through `cargo xtask test --extended`")
}

/// A program that gets the same driver as this one.
pub fn launch(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(
        env::var_os("FRAMEFUSE_LAUNCHER").expect("the driver is no production driver"),
    );
    command.arg(program);
    command
}

/// Runs the demo under validation, and returns its plan.
pub fn demo(flags: &str, prepare: impl FnOnce(&mut Command)) -> serde_json::Value {
    let folder = tempfile::tempdir().unwrap();
    let mut demo = launch(env!("CARGO_BIN_EXE_framefuse-demo"));
    demo.args("--validate --out a.png --report plan.json".split(' ').chain(flags.split(' ')));
    prepare(demo.current_dir(&folder));
    let output = demo.output().unwrap();
    let [said, complaint] =
        [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
    assert!(
        output.status.success() && said.contains("validation: no messages"),
        "{flags}\n{said}{complaint}"
    );
    serde_json::from_slice(&std::fs::read(folder.path().join("plan.json")).unwrap()).unwrap()
}
