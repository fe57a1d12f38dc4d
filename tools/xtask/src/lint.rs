//! `cargo xtask lint`: every check that needs no device.

use anyhow::Result;

use crate::bench::PEERS;
use crate::process::{self, cargo};
use crate::shaders;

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
    process::run(&mut cargo(&["clippy", "--manifest-path", PEERS, "--", "-D", "warnings"]))?;
    process::run(
        cargo(&["doc", "--workspace", "--all-features", "--no-deps"])
            .env("RUSTDOCFLAGS", "-D warnings"),
    )
}
