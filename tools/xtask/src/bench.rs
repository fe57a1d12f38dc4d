//! `cargo xtask bench`: the benchmarks, on a chosen driver or on the one that the demo would use.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::driver::Driver;
use crate::process::{self, Environment};
use crate::{build_time, demo};

/// The manifest of the peers' workspace.
pub const PEERS: &str = "benches/peers/Cargo.toml";

pub fn run(flags: &[OsString]) -> Result<ExitCode> {
    if flags.iter().any(|flag| flag == "--build-time") {
        ensure!(flags.len() == 1, "`--build-time` takes no other flag");
        build_time::run()?;
        return Ok(ExitCode::SUCCESS);
    }
    let (no_peers, mut flags): (Vec<_>, Vec<_>) =
        flags.iter().partition(|flag| *flag == "--no-peers");
    let driver = take_driver(&mut flags)?;
    // Either way it is one program, so every implementation is built with the same profile.
    let mut build = process::cargo(&["build", "--release"]);
    let benchmarks = match no_peers.is_empty() {
        true => build_with_peers(&mut build)?,
        false => process::build(build.args(["--package", "framefuse-benches"]))?,
    };
    let mut environment = Environment::default();
    match driver {
        Some(driver) => driver.provide(&mut environment)?,
        None => environment = demo::choose_driver(&demo::build()?, false)?,
    }
    // Software drivers allocate each command. With glibc's fast bins, a case's time would depend on
    // how the cases before it left the heap. With trimming, threads would mostly time page faults.
    let tunables = "glibc.malloc.mxfast=0:glibc.malloc.trim_threshold=4000000000";
    environment.set("GLIBC_TUNABLES", tunables);
    let unchecked = driver.is_some_and(|driver| !driver.draws()).then_some("--no-pixels");
    process::forward(environment.command(benchmarks)?.args(unchecked).args(flags))
}

/// Builds vk-graph without its checks, for which one line of it lacks a `cfg`.
fn build_with_peers(build: &mut Command) -> Result<PathBuf> {
    let peers = process::workspace_root().join("benches/peers");
    let copy = peers.join("target/vk-graph");
    if !copy.exists() {
        let metadata = process::output(&mut process::cargo(&[
            "metadata",
            "--format-version=1",
            "--manifest-path",
            PEERS,
        ]))?;
        let metadata: Value = serde_json::from_str(&metadata)?;
        let package = metadata["packages"]
            .as_array()
            .into_iter()
            .flatten()
            .find(|package| package["name"] == "vk-graph");
        let manifest = package
            .and_then(|package| package["manifest_path"].as_str())
            .context("the peers lack vk-graph")?;
        let unfinished = copy.with_extension("part");
        copy_folder(
            Path::new(manifest).parent().context("a manifest lies in a folder")?,
            &unfinished,
        )?;
        let file = unfinished.join("src/driver/swapchain.rs");
        let (before, field) = ("suboptimal,\n                ", "swapchain_id: self");
        let mended = format!("{before}#[cfg(feature = \"checked\")] {field}");
        fs::write(&file, fs::read_to_string(&file)?.replace(&format!("{before}{field}"), &mended))?;
        fs::rename(unfinished, &copy)?;
    }
    // A patch rewrites the lock file.
    let lock = fs::read(peers.join("Cargo.lock"))?;
    build.args(["--manifest-path", PEERS, "--no-default-features", "--config"]);
    let built = process::build(build.arg(format!("patch.crates-io.vk-graph.path={copy:?}")));
    fs::write(peers.join("Cargo.lock"), lock)?;
    built
}

fn copy_folder(from: &Path, to: &Path) -> Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        match entry.file_type()?.is_dir() {
            true => copy_folder(&entry.path(), &to.join(entry.file_name()))?,
            false => _ = fs::copy(entry.path(), to.join(entry.file_name()))?,
        }
    }
    Ok(())
}

fn take_driver(flags: &mut Vec<&OsString>) -> Result<Option<Driver>> {
    let found = flags
        .iter()
        .enumerate()
        .find_map(|(at, flag)| Some((at, flag.to_str()?.strip_prefix("--driver")?)));
    let Some((at, attached)) = found else { return Ok(None) };
    flags.remove(at);
    if let Some(name) = attached.strip_prefix('=') {
        return name.parse().map(Some);
    }
    ensure!(attached.is_empty() && at < flags.len(), "--driver needs a name");
    flags.remove(at).to_string_lossy().parse().map(Some)
}
