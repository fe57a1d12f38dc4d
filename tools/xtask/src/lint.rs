//! `cargo xtask lint`: every check that needs no device.

use anyhow::{Result, ensure};

use crate::bench::PEERS;
use crate::process::{self, cargo};
use crate::{api, releases, shaders};

/// What the engine must not depend on without its optional features.
const UNWANTED: [&str; 9] = [
    "winit",
    "raw-window-handle",
    "ash-window",
    "egui",
    "image",
    "png",
    "puffin_http",
    "mio",
    "socket2",
];

pub fn run() -> Result<()> {
    process::run(&mut cargo(&["fmt", "--all", "--check"]))?;
    process::run(&mut cargo(&["fmt", "--manifest-path", PEERS, "--check"]))?;
    releases::check()?;
    shaders::check()?;
    check_dependencies()?;
    process::run(&mut cargo(&[
        "clippy",
        "--workspace",
        "--all-targets",
        "--test=*",
        "--all-features",
        "--",
        "-D",
        "warnings",
    ]))?;
    // The code that stands in for a feature is compiled only while that is off.
    process::run(&mut cargo(&[
        "clippy",
        "--package=framefuse-gltf",
        "--package=framefuse-reload",
        "--no-default-features",
        "--",
        "-D",
        "warnings",
    ]))?;
    process::run(&mut cargo(&[
        "clippy",
        "--manifest-path",
        PEERS,
        "--all-targets",
        "--",
        "-D",
        "warnings",
    ]))?;
    api::check()
}

fn check_dependencies() -> Result<()> {
    let mut tree = cargo(&[
        "tree",
        "--package=framefuse",
        "--no-default-features",
        "--edges=normal",
        "--prefix=none",
    ]);
    let tree = process::output(&mut tree)?;
    let names: Vec<_> = tree.lines().filter_map(|line| line.split(' ').next()).collect();
    ensure!(names.contains(&"ash"), "cannot read the engine's dependencies:\n{tree}");
    let unwanted: Vec<_> = UNWANTED.iter().filter(|name| names.contains(name)).collect();
    ensure!(unwanted.is_empty(), "the engine depends on {unwanted:?}");
    Ok(())
}
