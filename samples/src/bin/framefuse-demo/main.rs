//! Draws a scene with the deferred renderer, and says how the frame was compiled.

mod actor;
mod content;
mod effects;
mod flags;
mod offscreen;
mod output;
mod profiling;
mod summary;
mod viewer;

use std::env;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use framefuse::{Device, DeviceOptions, Feature};

use self::actor::Actor;
use self::content::Content;
use self::flags::Flags;
use self::output::Destination;
use self::profiling::Profiling;

const DEFAULT_PICTURE: &str = "framefuse-demo.png";

fn main() -> ExitCode {
    let flags = Flags::parse();
    let outcome = if flags.probe {
        with_device(&flags, false, probe)
    } else if flags.list_clips {
        list_clips(&flags)
    } else {
        run(&flags)
    };
    if let Err(error) = &outcome {
        complain(format_args!("error: {error:#}"));
    }
    ExitCode::from(u8::from(outcome.is_err()))
}

fn run(flags: &Flags) -> Result<()> {
    let destination = |path| Destination::new(path, flags.scene.as_deref());
    let desktop = flags.out.is_none().then(viewer::desktop).flatten();
    let picture = flags.out.as_deref().unwrap_or(Path::new(DEFAULT_PICTURE));
    let picture = desktop.is_none().then(|| destination(picture)).transpose()?;
    let capture = flags.profile.as_deref().map(destination).transpose()?;
    let report = match &flags.report {
        Some((path, format)) => Some((destination(path)?, *format)),
        None => None,
    };
    let mut content = load(flags)?;
    content.actor().into_iter().for_each(introduce);

    let mut profiling = Profiling::new(flags)?;

    let (plan, rgba) = with_device(flags, desktop.is_some(), |device| {
        say(format_args!("device: {}", device.name()));
        if let Some(desktop) = desktop {
            return Ok((viewer::show(desktop, device, flags, content, &mut profiling)?, None));
        }
        if flags.frames.is_none() && profiling.is_wanted() {
            say("drawing until puffin_viewer has connected and left; --frames sets another end");
        }
        let drawn = offscreen::draw(device, flags, &mut content, &mut profiling)?;
        say(summary::Summary(&drawn));
        Ok((Some(drawn.plan().clone()), Some(drawn.rgba)))
    })?;
    if flags.validate {
        say("validation: no messages");
    }

    // All files are whole before any takes its name.
    let mut files = Vec::new();
    if let Some((picture, rgba)) = picture.zip(rgba) {
        files.push(picture.stage(&output::png(&rgba, flags.size)?)?);
    }
    if let Some((report, format)) = report {
        let plan = plan.context("no frame was drawn, so there is nothing to report")?;
        files.push(report.stage(plan.report(format).as_bytes())?);
    }
    if let Some(capture) = capture {
        files.push(capture.stage(&profiling.capture()?)?);
    }
    for file in files {
        say(format_args!("wrote {}", file.commit()?.display()));
    }
    Ok(())
}

fn load(flags: &Flags) -> Result<Content> {
    let content = Content::new(flags)?;
    content.warnings.iter().for_each(|warning| complain(format_args!("warning: {warning}")));
    Ok(content)
}

fn list_clips(flags: &Flags) -> Result<()> {
    let clips = load(flags)?.actor().map(Actor::clips).unwrap_or_default();
    if clips.is_empty() {
        complain("the model has no clips");
    }
    clips.into_iter().for_each(say);
    Ok(())
}

/// Says which of the file's choices were taken, and how to take others.
fn introduce(actor: &Actor) {
    let clips = actor.clips();
    if let Some(playing) = actor.playing().filter(|_| clips.len() > 1) {
        say(format_args!("clip {}; --list-clips shows all {}", clips[playing], clips.len()));
    }
    if actor.own_camera().is_some() {
        say("camera: the file's own; --fit frames the model");
    }
}

fn probe(device: &Device) -> Result<()> {
    let has_local_read = device.capabilities().has(Feature::LocalRead);
    ensure!(has_local_read, "{} has no local read, so it cannot merge the passes", device.name());
    Ok(())
}

/// Runs `work` on a new device. Anything that the validation layer says is an error, up to and
/// including the device's destruction.
fn with_device<T>(
    flags: &Flags,
    presents: bool,
    work: impl FnOnce(&Device) -> Result<T>,
) -> Result<T> {
    let mut options = DeviceOptions::default();
    (options.validation, options.presentation) = (flags.validate, presents);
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
