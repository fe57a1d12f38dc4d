//! `cargo xtask bench`: the benchmarks, on the driver that the demo would use.

use std::ffi::OsString;
use std::process::{Command, ExitCode};

use anyhow::{Result, ensure};

use crate::{build_time, demo, process};

/// The manifest of the peers' workspace.
pub const PEERS: &str = "benches/peers/Cargo.toml";

pub fn run(flags: &[OsString]) -> Result<ExitCode> {
    if flags.iter().any(|flag| flag == "--build-time") {
        ensure!(flags.len() == 1, "`--build-time` takes no other flag");
        build_time::run()?;
        return Ok(ExitCode::SUCCESS);
    }
    let (no_peers, flags): (Vec<_>, Vec<_>) = flags.iter().partition(|flag| *flag == "--no-peers");
    // Either way it is one program, so every implementation is built with the same profile.
    let package = match no_peers.is_empty() {
        true => ["--manifest-path", PEERS],
        false => ["--package", "framefuse-benches"],
    };
    let benchmarks = process::build(process::cargo(&["build", "--release"]).args(package))?;
    let mut environment = demo::choose_driver(&demo::build()?, false)?;
    // Software drivers allocate each command. With glibc's fast bins, a case's time would depend on
    // how the cases before it left the heap. With trimming, threads would mostly time page faults.
    let tunables = "glibc.malloc.mxfast=0:glibc.malloc.trim_threshold=4000000000";
    environment.set("GLIBC_TUNABLES", tunables);
    process::forward(environment.apply(Command::new(benchmarks).args(flags))?)
}
