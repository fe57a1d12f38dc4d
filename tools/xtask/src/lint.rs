//! `cargo xtask lint`: every check that needs no device.

use anyhow::Result;

use crate::bench::PEERS;
use crate::process::{self, cargo};
use crate::{api, shaders};

pub fn run() -> Result<()> {
    process::run(&mut cargo(&["fmt", "--all", "--check"]))?;
    process::run(&mut cargo(&["fmt", "--manifest-path", PEERS, "--check"]))?;
    shaders::check()?;
    process::run(&mut cargo(&[
        "clippy",
        "--workspace",
        "--all-targets",
        "--all-features",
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
