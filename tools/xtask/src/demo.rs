//! `cargo xtask demo`: the demo, on a driver that can merge passes.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use anyhow::Result;

use crate::debian;
use crate::driver::Driver;
use crate::process::{self, Environment};
use crate::tool::Tool;

const INSTALL_ADVICE: &str = "install your GPU maker's current driver, or Mesa 24.1 or later: `mesa-vulkan-drivers` \
     on Debian, Ubuntu and Fedora, `vulkan-swrast` on Arch. `--validate` also needs the Khronos validation layer";

pub fn run(flags: &[OsString]) -> Result<ExitCode> {
    let demo = build()?;
    let mut environment = choose_driver(&demo, flags.iter().any(|flag| flag == "--validate"))?;
    let writes_picture = flags.iter().any(|flag| flag.as_encoded_bytes().starts_with(b"--out"));
    let is_named = |variable| env::var_os(variable).is_some_and(|name| !name.is_empty());
    if !writes_picture && (is_named("DISPLAY") || is_named("WAYLAND_DISPLAY")) {
        Tool::WINDOW_LIBRARIES.provide(&mut environment)?;
        if let Err(error) = Tool::SHADER_COMPILER.provide(&mut environment) {
            eprintln!("Edited shaders may not reload: {error:#}");
        }
    }
    process::forward(environment.apply(Command::new(&demo).args(flags))?)
}

/// The system's driver if it has local read, else lavapipe where that can be set up.
pub fn choose_driver(demo: &Path, validate: bool) -> Result<Environment> {
    let mut environment = Environment::default();

    // The demo knows best what it needs, so it is asked to try the system's driver.
    let validate = validate.then_some("--validate");
    if let Err(error) = process::output(Command::new(demo).arg("--probe").args(validate)) {
        let reason = error.to_string();
        let reason =
            reason.split_once("error: ").map_or(reason.as_str(), |(_, message)| message).trim();
        eprintln!("The system's Vulkan driver will not do: {reason}");
        if debian::is_debian_12() {
            eprintln!("Using lavapipe, which draws on the CPU.");
            Driver::Lavapipe.provide(&mut environment)?;
        } else {
            eprintln!("Trying it all the same. For merged passes, {INSTALL_ADVICE}.");
        }
    }
    Ok(environment)
}

pub fn build() -> Result<PathBuf> {
    let mut cargo =
        process::cargo(&["build", "--package", "framefuse-samples", "--bin", "framefuse-demo"]);
    let profile = env::var_os("FRAMEFUSE_PROFILE").unwrap_or_else(|| "release".into());
    process::build(cargo.args(["--features", "hot-reload", "--profile"]).arg(profile))
}
