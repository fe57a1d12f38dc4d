//! `cargo xtask bench --build-time`: what the engine adds to a clean build, beside vk-graph.

use std::fs;
use std::time::Duration;

use anyhow::Result;
use serde_json::json;

use crate::bench::PEERS;
use crate::process::{self, cargo, workspace_root};

pub fn run() -> Result<()> {
    let engine = json!(workspace_root().join("engine").to_string_lossy());
    let ours = measure(&format!("framefuse = {{ path = {engine} }}"))?.as_secs_f64();
    let theirs = measure(r#"vk-graph = "0.14""#)?.as_secs_f64();
    println!("CPU time (user + system) of a clean release build, with dependencies\n");
    println!("framefuse {ours:7.1} s\nvk-graph  {theirs:7.1} s\nratio     {:7.2}", ours / theirs);
    Ok(())
}

/// Builds an empty crate with one dependency, so that no neighbour in a workspace adds features.
fn measure(dependency: &str) -> Result<Duration> {
    let folder = tempfile::tempdir()?;
    let manifest = folder.path().join("Cargo.toml");
    let package =
        "[package]\nname = 'empty'\nedition = '2024'\n[lib]\npath = 'lib.rs'\n[workspace]";
    fs::write(&manifest, format!("{package}\n[dependencies]\n{dependency}\n"))?;
    fs::write(folder.path().join("lib.rs"), "")?;
    // Both builds take the versions that the benchmarks use.
    let lock = workspace_root().join(PEERS).with_extension("lock");
    fs::copy(lock, manifest.with_extension("lock"))?;
    process::run(cargo(&["fetch", "--quiet", "--manifest-path"]).arg(&manifest))?;

    let mut build = cargo(&["build", "--release", "--frozen", "--manifest-path"]);
    build.arg(&manifest).arg("--target-dir").arg(folder.path().join("target"));
    let before = cpu_time_of_children()?;
    // A wrapper might answer from a cache.
    process::run(build.env("RUSTC_WRAPPER", ""))?;
    Ok(cpu_time_of_children()? - before)
}

#[cfg(unix)]
fn cpu_time_of_children() -> Result<Duration> {
    use nix::sys::resource::{UsageWho, getrusage};
    use nix::sys::time::TimeValLike;

    let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
    let time = usage.user_time() + usage.system_time();
    Ok(Duration::from_micros(time.num_microseconds().try_into()?))
}

#[cfg(not(unix))]
fn cpu_time_of_children() -> Result<Duration> {
    anyhow::bail!("the CPU time of a build can be measured on Unix only")
}
