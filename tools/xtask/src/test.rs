//! `cargo xtask test`: the tests on the software drivers. With `--extended`, the tests with each
//! capability masked off, and those for the production drivers.

use std::collections::VecDeque;
use std::ffi::OsString;
use std::process::Command;
use std::sync::{Mutex, PoisonError};
use std::{fmt, thread};

use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;

use crate::driver::Driver;
use crate::process::{self, Environment, cargo};
use crate::production::Production;
use crate::tool::Tool;

/// Each entry is one more run on lavapipe, which has all of these capabilities. It runs the targets that
/// are listed with it, and those of `ALWAYS_MASKED`. `--without` runs them all.
const MASKED_CAPABILITIES: &[(&str, &[&str])] = &[
    ("local-read", &["random_frames", "installed", "gpu_driven"]),
    ("local-read,subpasses", &["random_frames", "deferred"]),
    ("dynamic-write-mask", &["random_frames"]),
    ("dynamic-write-mask,shader-objects", &[]),
    ("inline-secondaries", &["random_frames"]),
    ("post-depth-coverage", &[]),
    ("depth-local-read,multisample-local-read", &[]),
];
const ALWAYS_MASKED: [&str; 2] = ["pixels", "layered"];

/// Test targets whose names start with one of these run in the first configuration alone: those
/// that need no device, the long runs, the programs of past releases, and the benchmarks' cases.
const ONCE_PREFIXES: [&str; 4] = ["plan", "soak", "release", "cases"];

/// The one test target for drivers that draw nothing. `cargo test` runs it only when it is named.
const PRODUCTION_TARGET: &str = "production";

pub fn run(arguments: &[OsString]) -> Result<()> {
    let arguments = arguments.iter().map(|word| word.to_str().context("an argument is not UTF-8"));
    let options = Options::parse(&arguments.collect::<Result<Vec<_>>>()?)?;

    let mut tools = Environment::default();
    Tool::provide_all(&mut tools)?;
    // The tests' images are tiny, so lavapipe would spend most of its time optimising shaders.
    tools.set("GALLIVM_PERF", "nopt");
    let metadata = process::output(&mut cargo(&["metadata", "--no-deps", "--format-version=1"]))?;
    let device_targets = options.device_targets(&serde_json::from_str(&metadata)?);

    let command_for = |configuration: &Configuration<'_>, targets: &[String]| -> Result<Command> {
        let mut command = cargo(&["test", "--all-features"]);
        if options.packages().is_empty() && !options.has_cargo_flag(&["--workspace"]) {
            command.arg("--workspace");
        }
        command.args(targets.iter().flat_map(|name| ["--test", name]));
        let mut environment = tools.clone();
        configuration.driver.provide(&mut environment)?;
        environment.set("FRAMEFUSE_WITHOUT", configuration.without);
        environment.set("FRAMEFUSE_DRIVER", configuration.driver.name());
        environment.apply(command.args(&options.cargo_arguments))?;
        // The tests that read one driver's trace are in a module with its name.
        if !configuration.driver.draws()
            && configuration.driver != Driver::Production(Production::TURNIP)
        {
            command
                .args((!options.cargo_arguments.contains(&"--")).then_some("--"))
                .arg("--skip=turnip::");
        }
        Ok(command)
    };

    // `None` if the selected packages have nothing for it. An empty list stands for every target.
    let targets_for = |position: usize, configuration: &Configuration<'_>| match () {
        () if options.names_targets() => Some(Vec::new()),
        () if !configuration.driver.draws() => Some(vec![PRODUCTION_TARGET.to_owned()]),
        () if position == 0 && !options.extended => Some(Vec::new()),
        () => {
            let masked = MASKED_CAPABILITIES
                .iter()
                .find(|(without, _)| options.extended && *without == configuration.without);
            let runs = |name: &&String| {
                masked.is_none_or(|(_, listed)| {
                    ALWAYS_MASKED.iter().chain(*listed).any(|own| own == name)
                })
            };
            Some(Vec::from_iter(device_targets.iter().filter(runs).cloned()))
                .filter(|targets| !targets.is_empty())
        }
    };
    let configurations = options.configurations();
    let mut runs = Vec::new();
    for (position, configuration) in configurations.iter().enumerate() {
        if let Some(targets) = targets_for(position, configuration) {
            runs.push((configuration, command_for(configuration, &targets)?));
        }
    }
    let passed: Vec<_> = runs.iter().map(|(configuration, _)| *configuration).collect();

    let (first, mut command) = runs.remove(0);
    eprintln!("\n== Testing on {first} ==");
    process::run(&mut command).with_context(|| format!("on {first}"))?;
    run_side_by_side(runs)?;
    passed.iter().for_each(|configuration| eprintln!("passed on {configuration}"));
    Ok(())
}

/// Everything is built by now, and one configuration leaves cores idle while it waits for a driver.
fn run_side_by_side(runs: Vec<(&Configuration<'_>, Command)>) -> Result<()> {
    if runs.is_empty() {
        return Ok(());
    }
    let waiting = Mutex::new(VecDeque::from(runs));
    let waiting = || waiting.lock().unwrap_or_else(PoisonError::into_inner);
    let next = || waiting().pop_front();
    let work = || -> Result<()> {
        while let Some((configuration, mut command)) = next() {
            match process::output(&mut command) {
                Ok(printed) => println!("\n== Tested on {configuration} ==\n{printed}"),
                Err(error) => {
                    waiting().clear();
                    return Err(error.context(format!("on {configuration}")));
                }
            }
        }
        Ok(())
    };
    eprintln!("\nTesting {} more configurations; each prints when it ends.", waiting().len());
    thread::scope(|scope| {
        let others = scope.spawn(work);
        work().and(others.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

#[derive(Debug, PartialEq)]
struct Configuration<'a> {
    driver: Driver,
    without: &'a str,
}

impl fmt::Display for Configuration<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.without {
            "" => f.write_str(self.driver.name()),
            without => write!(f, "{} without {without}", self.driver.name()),
        }
    }
}

#[derive(Default)]
struct Options<'a> {
    driver: Option<Driver>,
    without: Option<&'a str>,
    extended: bool,
    cargo_arguments: Vec<&'a str>,
}

impl<'a> Options<'a> {
    fn parse(arguments: &[&'a str]) -> Result<Self> {
        let mut options = Self::default();
        let mut words = arguments.iter().copied();
        while let Some(word) = words.next() {
            let (flag, attached) =
                word.split_once('=').map_or((word, None), |(flag, value)| (flag, Some(value)));
            let mut value = || {
                attached.or_else(|| words.next()).with_context(|| format!("{flag} needs a value"))
            };
            match flag {
                "--driver" => {
                    ensure!(
                        options.driver.is_none(),
                        "--driver is given twice; leave it out to test on every driver"
                    );
                    options.driver = Some(value()?.parse()?);
                }
                "--without" => {
                    ensure!(
                        options.without.is_none(),
                        "--without is given twice; separate the names by commas"
                    );
                    options.without = Some(value()?);
                }
                "--extended" => options.extended = true,
                "--" => options.cargo_arguments.extend(&mut words),
                _ => bail!("unknown option `{word}`; arguments for `cargo test` go after `--`"),
            }
        }
        ensure!(
            !options.extended || (options.driver.is_none() && options.without.is_none()),
            "--extended chooses its own drivers and masks"
        );
        Ok(options)
    }

    fn configurations(&self) -> Vec<Configuration<'a>> {
        if self.driver.is_some() || self.without.is_some() {
            let driver = self.driver.unwrap_or(Driver::Lavapipe);
            return vec![Configuration { driver, without: self.without.unwrap_or("") }];
        }
        let whole = |driver| Configuration { driver, without: "" };
        if !self.extended {
            return Driver::SOFTWARE.map(whole).into();
        }
        let masked = MASKED_CAPABILITIES
            .iter()
            .map(|(without, _)| Configuration { driver: Driver::Lavapipe, without });
        Driver::PRODUCTION.map(whole).into_iter().chain(masked).collect()
    }

    /// The arguments that cargo reads itself, as opposed to those for the test programs.
    fn cargo_flags(&self) -> impl Iterator<Item = &'a str> {
        self.cargo_arguments
            .iter()
            .take_while(|word| **word != "--")
            .flat_map(|word| word.splitn(2, '='))
    }

    fn has_cargo_flag(&self, names: &[&str]) -> bool {
        self.cargo_flags().any(|flag| names.contains(&flag))
    }

    fn names_targets(&self) -> bool {
        self.has_cargo_flag(&[
            "--test",
            "--tests",
            "--lib",
            "--doc",
            "--bin",
            "--bins",
            "--example",
            "--examples",
        ])
    }

    fn packages(&self) -> Vec<&'a str> {
        let pairs = self.cargo_flags().zip(self.cargo_flags().skip(1));
        pairs
            .filter(|(flag, _)| matches!(*flag, "-p" | "--package"))
            .map(|(_, name)| name)
            .collect()
    }

    /// The test targets of the selected packages that need a device, from `cargo metadata`.
    fn device_targets(&self, metadata: &Value) -> Vec<String> {
        let selected = self.packages();
        let packages = metadata["packages"].as_array().into_iter().flatten();
        packages
            .filter(|package| {
                selected.is_empty() || selected.iter().any(|name| package["name"] == *name)
            })
            .flat_map(|package| package["targets"].as_array().into_iter().flatten())
            .filter(|target| target["kind"][0] == "test" && target["name"] != PRODUCTION_TARGET)
            .filter_map(|target| target["name"].as_str())
            .filter(|name| !ONCE_PREFIXES.iter().any(|prefix| name.starts_with(prefix)))
            .map(str::to_owned)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn either_option_narrows_the_run_to_one_configuration() -> Result<()> {
        assert_eq!(Options::parse(&[])?.configurations().len(), 3);
        assert_eq!(
            Options::parse(&["--extended"])?.configurations().len(),
            4 + MASKED_CAPABILITIES.len()
        );
        assert_eq!(
            Options::parse(&["--without", "local-read"])?.configurations(),
            [Configuration { driver: Driver::Lavapipe, without: "local-read" }]
        );
        assert_eq!(
            Options::parse(&["--driver=swiftshader"])?.configurations(),
            [Configuration { driver: Driver::SwiftShader, without: "" }]
        );
        assert!(
            Options::parse(&["--driver"]).is_err()
                && Options::parse(&["--driver", "other"]).is_err()
        );
        Ok(())
    }

    #[test]
    fn only_the_selected_packages_device_tests_are_repeated() -> Result<()> {
        let target = |kind, name| json!({ "kind": [kind], "name": name });
        let metadata = json!({ "packages": [
            { "name": "a", "targets": [target("lib", "a"), target("test", "plan_merge"), target("test", "pixels")] },
            { "name": "b", "targets": [target("test", "demo"), target("test", "production")] },
        ] });
        assert_eq!(Options::parse(&[])?.device_targets(&metadata), ["pixels", "demo"]);
        assert_eq!(Options::parse(&["--", "--package=b"])?.device_targets(&metadata), ["demo"]);
        Ok(())
    }
}
