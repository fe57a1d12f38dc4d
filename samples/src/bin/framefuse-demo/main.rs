//! Draws a scene with the deferred renderer, and says how the frame was compiled.

mod content;
mod effects;
mod flags;
mod offscreen;
mod output;
mod summary;

use std::env;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use framefuse::{Device, DeviceOptions, Feature};

use self::content::Content;
use self::flags::Flags;
use self::output::Destination;

const DEFAULT_PICTURE: &str = "framefuse-demo.png";

fn main() -> ExitCode {
    let flags = Flags::parse();
    let outcome = if flags.probe { with_device(&flags, probe) } else { run(&flags) };
    if let Err(error) = &outcome {
        complain(format_args!("error: {error:#}"));
    }
    ExitCode::from(u8::from(outcome.is_err()))
}

fn run(flags: &Flags) -> Result<()> {
    let destination = |path| Destination::new(path, flags.scene.as_deref());
    let picture = destination(flags.out.as_deref().unwrap_or(Path::new(DEFAULT_PICTURE)))?;
    let report = match &flags.report {
        Some((path, format)) => Some((destination(path)?, *format)),
        None => None,
    };
    let mut content = Content::new(flags)?;
    content.warnings.iter().for_each(|warning| complain(format_args!("warning: {warning}")));

    let drawn = with_device(flags, |device| {
        say(format_args!("device: {}", device.name()));
        offscreen::draw(device, flags, &mut content)
    })?;
    say(summary::Summary(&drawn));
    if flags.validate {
        say("validation: no messages");
    }

    // Both files are whole before either takes its name.
    let mut files = vec![picture.stage(&output::png(&drawn.rgba, flags.size)?)?];
    if let Some((report, format)) = report {
        files.push(report.stage(drawn.plan().report(format).as_bytes())?);
    }
    for file in files {
        say(format_args!("wrote {}", file.commit()?.display()));
    }
    Ok(())
}

fn probe(device: &Device) -> Result<()> {
    let has_local_read = device.capabilities().has(Feature::LocalRead);
    ensure!(has_local_read, "{} has no local read, so it cannot merge the passes", device.name());
    Ok(())
}

/// Runs `work` on a new device. Anything that the validation layer says is an error, up to and
/// including the device's destruction.
fn with_device<T>(flags: &Flags, work: impl FnOnce(&Device) -> Result<T>) -> Result<T> {
    let mut options = DeviceOptions::default();
    options.validation = flags.validate;
    let without = env::var_os("FRAMEFUSE_WITHOUT").unwrap_or_default();
    options.without = without.to_string_lossy().parse().context("FRAMEFUSE_WITHOUT")?;

    let device = Device::new(&options)?;
    let log = device.validation_log();
    let outcome = work(&device);
    drop(device);

    let messages = log.map(|log| log.take()).unwrap_or_default();
    messages.iter().for_each(|message| complain(format_args!("validation: {message}\n")));
    let value = outcome?;
    ensure!(messages.is_empty(), "the validation layer objected; its messages are above");
    Ok(value)
}

/// Unlike `println!`, this carries on when the reader has gone, as `head` does.
fn say(line: impl Display) {
    _ = writeln!(io::stdout(), "{line}");
}

fn complain(line: impl Display) {
    _ = writeln!(io::stderr(), "{line}");
}
