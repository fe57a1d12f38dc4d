//! Running other programs.

use std::collections::BTreeMap;
use std::env;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

/// Names the program through which others must be started, if the driver needs one.
pub const LAUNCHER: &str = "FRAMEFUSE_LAUNCHER";

/// Changes to the environment of a child process.
#[derive(Clone, Default)]
pub struct Environment {
    values: BTreeMap<&'static str, OsString>,
    search_paths: BTreeMap<&'static str, Vec<PathBuf>>,
}

impl Environment {
    pub fn set(&mut self, name: &'static str, value: impl Into<OsString>) {
        self.values.insert(name, value.into());
    }

    /// Puts `folder` before those that the search path `name` already holds.
    pub fn prepend(&mut self, name: &'static str, folder: PathBuf) {
        self.search_paths.entry(name).or_default().insert(0, folder);
    }

    /// A command that runs `program` in this environment.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Result<Command> {
        let mut words = self
            .values
            .get(LAUNCHER)
            .map(OsString::as_os_str)
            .into_iter()
            .chain([program.as_ref()]);
        let mut command = Command::new(words.next().unwrap_or_default());
        self.apply(command.args(words))?;
        Ok(command)
    }

    pub fn apply<'a>(&self, command: &'a mut Command) -> Result<&'a mut Command> {
        for (name, folders) in &self.search_paths {
            let inherited = env::var_os(name).unwrap_or_default();
            // An empty entry would mean the current folder.
            let inherited =
                env::split_paths(&inherited).filter(|folder| !folder.as_os_str().is_empty());
            command.env(name, env::join_paths(folders.iter().cloned().chain(inherited))?);
        }
        Ok(command.envs(&self.values))
    }
}

pub fn workspace_root() -> PathBuf {
    // The run-time value stays right when checkouts share a target folder.
    let package =
        env::var_os("CARGO_MANIFEST_DIR").unwrap_or_else(|| env!("CARGO_MANIFEST_DIR").into());
    Path::new(&package).ancestors().nth(2).unwrap_or(Path::new(".")).to_owned()
}

/// Where cargo puts what it builds.
pub fn target_folder() -> Result<PathBuf> {
    let metadata = output(&mut cargo(&["metadata", "--no-deps", "--format-version=1"]))?;
    let metadata: Value = serde_json::from_str(&metadata)?;
    Ok(metadata["target_directory"].as_str().context("cargo named no target folder")?.into())
}

/// The cargo that started us, in the workspace's root.
pub fn cargo(arguments: &[&str]) -> Command {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.current_dir(workspace_root()).args(arguments);
    command
}

/// Runs a `cargo build` of one program and returns its path, so that it can run in the user's folder.
pub fn build(cargo: &mut Command) -> Result<PathBuf> {
    let description = describe(cargo);
    cargo.arg("--message-format=json-render-diagnostics").stderr(Stdio::inherit());
    let built = cargo.output().with_context(|| cannot_start(cargo))?;
    ensure!(built.status.success(), "`{description}` failed ({})", built.status);
    String::from_utf8_lossy(&built.stdout)
        .lines()
        .filter_map(|line| serde_json::from_str::<Value>(line).ok())
        .find_map(|message| message["executable"].as_str().map(PathBuf::from))
        .context("cargo named no executable")
}

pub fn is_on_path(program: &str) -> bool {
    let file = format!("{program}{}", env::consts::EXE_SUFFIX);
    env::split_paths(&env::var_os("PATH").unwrap_or_default())
        .any(|folder| folder.join(&file).is_file())
}

/// Runs `command` on our terminal, and fails if it does.
pub fn run(command: &mut Command) -> Result<()> {
    let status = command.status().with_context(|| cannot_start(command))?;
    ensure!(status.success(), "`{}` failed ({status})", describe(command));
    Ok(())
}

/// Runs `command` on our terminal, and returns its exit code as ours.
pub fn forward(command: &mut Command) -> Result<ExitCode> {
    let status = command.status().with_context(|| cannot_start(command))?;
    let code =
        status.code().with_context(|| format!("`{}` was stopped ({status})", describe(command)))?;
    Ok(u8::try_from(code).map_or(ExitCode::FAILURE, ExitCode::from))
}

/// Runs `command` and returns what it printed. The error holds both of its streams.
pub fn output(command: &mut Command) -> Result<String> {
    let output = command.output().with_context(|| cannot_start(command))?;
    let (stdout, stderr) =
        (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
    ensure!(
        output.status.success(),
        "`{}` failed ({})\n{stdout}{stderr}",
        describe(command),
        output.status
    );
    Ok(stdout.into_owned())
}

fn cannot_start(command: &Command) -> String {
    format!("cannot start {}", command.get_program().display())
}

fn describe(command: &Command) -> String {
    let program = Path::new(command.get_program()).file_name();
    program
        .into_iter()
        .chain(command.get_args())
        .map(|word| word.to_string_lossy())
        .collect::<Vec<_>>()
        .join(" ")
}
