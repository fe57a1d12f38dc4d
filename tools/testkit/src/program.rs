//! Running a whole program under the validation layer, whether or not it asks for that.

use std::process::Command;

const SETTINGS: [&str; 3] = [
    "VALIDATE_SYNC",
    "SYNCVAL_SHADER_ACCESSES_HEURISTIC",
    "SYNCVAL_LOAD_OP_AFTER_STORE_OP_VALIDATION",
];

/// Returns what the program printed. Fails if it does, if the layer was not loaded, or if the layer
/// has anything to say.
#[track_caller]
pub fn run_validated(command: &mut Command) -> String {
    let folder = tempfile::tempdir().unwrap();
    let log = folder.path().join("validation.txt");
    command
        .env("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation")
        .env("VK_KHRONOS_VALIDATION_DEBUG_ACTION", "VK_DBG_LAYER_ACTION_LOG_MSG")
        .env("VK_KHRONOS_VALIDATION_REPORT_FLAGS", "error,warn")
        .env("VK_KHRONOS_VALIDATION_LOG_FILENAME", &log)
        .envs(SETTINGS.map(|name| (format!("VK_KHRONOS_VALIDATION_{name}"), "true")));
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let [printed, complaints] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    assert!(output.status.success(), "{command:?}: {}\n{printed}{complaints}", output.status);
    let messages = std::fs::read_to_string(log).expect("the layer opens its log when it is loaded");
    assert_eq!(messages, "", "{command:?}");
    printed
}
