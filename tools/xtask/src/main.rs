//! The project's commands, run as `cargo xtask COMMAND`.

mod api;
mod bench;
mod browser;
mod build_time;
mod check_install;
mod check_platforms;
mod check_report;
mod cross;
mod debian;
mod demo;
mod driver;
mod lint;
mod process;
mod production;
mod releases;
mod shaders;
mod test;
mod tool;

use std::ffi::OsString;
use std::process::ExitCode;

use anyhow::{Result, bail};

use crate::driver::Driver;
use crate::process::Environment;
use crate::tool::Tool;

const USAGE: &str = "\
usage: cargo xtask COMMAND

  demo [FLAGS]            run framefuse-demo, on a software driver if need be
  test [--driver NAME] [--without FEATURES] [-- CARGO_TEST_ARGS]
                          run the tests; by default on the three software drivers
  test --extended         run them with each capability masked, and on the production drivers
  bench [--driver NAME] [--no-peers] [FLAGS]
                          run the benchmarks, by default on the demo's driver; see `bench --help`
  bench --build-time      compare the CPU time of a clean build with vk-graph's
  run DRIVER COMMAND...   run any command on one driver
  shaders [--check]       compile GLSL to the SPIR-V beside it, or check that it is current
  lint                    rustfmt, clippy and rustdoc; checks SPIR-V, dependencies and API listings
  api                     rewrite the listings of the public API, and hold them to past releases
  check-install           use the package, a git dependency and the installed demo from outside
  check-platforms [windows|arm64]
                          build for those, and draw the demo under Wine and under qemu
  check-report [PAGE]     drive the HTML report of the demo's default frame in headless Chromium

drivers that draw:        lavapipe, lavapipe-old, swiftshader, system
drivers that only record: radv, nvk, turnip, honeykrisp
All but `system` are unpacked on Debian 12.";

fn main() -> ExitCode {
    let arguments: Vec<OsString> = std::env::args_os().skip(1).collect();
    dispatch(&arguments).unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::FAILURE
    })
}

fn dispatch(arguments: &[OsString]) -> Result<ExitCode> {
    let Some((command, rest)) = arguments.split_first() else {
        bail!("no command given\n\n{USAGE}")
    };
    match (command.to_str(), rest) {
        (Some("demo"), flags) => return demo::run(flags),
        (Some("bench"), flags) => return bench::run(flags),
        (Some("run"), [driver, program, rest @ ..]) => return run_on_driver(driver, program, rest),
        (Some("test"), options) => test::run(options)?,
        (Some("shaders"), []) => shaders::build()?,
        (Some("shaders"), [flag]) if flag == "--check" => shaders::check()?,
        (Some("lint"), []) => lint::run()?,
        (Some("api"), []) => api::write().and_then(|()| releases::check())?,
        (Some("check-install"), []) => check_install::run()?,
        (Some("check-report"), [] | [_]) => check_report::run(rest.first())?,
        (Some("check-platforms"), names) => check_platforms::run(names)?,
        (Some("help" | "--help" | "-h"), _) => println!("{USAGE}"),
        _ => bail!("cannot make sense of `{}`\n\n{USAGE}", arguments.join(" ".as_ref()).display()),
    }
    Ok(ExitCode::SUCCESS)
}

fn run_on_driver(
    driver: &OsString,
    program: &OsString,
    arguments: &[OsString],
) -> Result<ExitCode> {
    let mut environment = Environment::default();
    driver.to_string_lossy().parse::<Driver>()?.provide(&mut environment)?;
    Tool::provide_all(&mut environment)?;
    process::forward(environment.command(program)?.args(arguments))
}
