//! The overlay's figures. They are held for a moment, so that they can be read.

use std::time::{Duration, Instant};

use egui::{Align, CollapsingHeader, Label, Layout, RichText, Ui};
use framefuse::{Plan, Renderer};

const HELD: Duration = Duration::from_millis(300);

/// A heading, and rows of a name and a value.
type Table = (&'static str, Vec<(String, String)>);

#[derive(Default)]
pub struct Readings {
    tables: Vec<Table>,
    steps: String,
    /// When they were taken, the frames since, and the time that recording those took.
    taken: Option<Instant>,
    frames: u32,
    recording: Duration,
}

impl Readings {
    /// Call it after each frame that is submitted.
    pub fn follow(&mut self, renderer: &mut Renderer) -> framefuse::Result<()> {
        let stats = *renderer.stats();
        self.frames += 1;
        self.recording += stats.record_time;
        let elapsed = self.taken.map(|taken| taken.elapsed());
        if elapsed.is_some_and(|elapsed| elapsed < HELD) {
            return Ok(());
        }

        let gpu = renderer.poll_gpu_times()?;
        let end = gpu.iter().map(|time| time.start + time.duration).max();
        let by_step = gpu.iter().map(|time| row(&time.name, milliseconds(time.duration))).collect();
        let known = |time: Option<Duration>| time.map_or("–".into(), milliseconds);
        let frame = vec![
            row("frame to frame", known(elapsed.map(|elapsed| elapsed / self.frames))),
            row("CPU, recording", milliseconds(self.recording / self.frames)),
            row("GPU", known(end)),
            row("draws, dispatches", format!("{}, {}", stats.draws, stats.dispatches)),
            row("threads", stats.threads),
            row("barrier calls", stats.barrier_calls),
        ];
        let state = (stats.state.kinds())
            .map(|(name, changes)| row(name, format!("{} of {}", changes.emitted, changes.asked)));
        let plan = renderer.plan();
        let tables = vec![
            ("Frame", frame),
            ("Attachment bytes (modelled)", plan.map(bytes).unwrap_or_default()),
            ("State changes made, of those asked", state.collect()),
            ("GPU time by step", by_step),
        ];
        let steps = plan.map(crate::summary::steps).unwrap_or_default();
        *self = Self { tables, steps, taken: Some(Instant::now()), ..Self::default() };
        Ok(())
    }

    pub fn show(&self, ui: &mut Ui) {
        let section = |heading| CollapsingHeader::new(RichText::strong(heading)).default_open(true);
        for (heading, rows) in &self.tables {
            section(RichText::new(*heading)).show_unindented(ui, |ui| {
                ui.spacing_mut().interact_size.y = 0.0;
                ui.spacing_mut().item_spacing.y = 1.0;
                for (name, value) in rows {
                    ui.with_layout(Layout::right_to_left(Align::Min), |ui| {
                        ui.monospace(value);
                        ui.with_layout(Layout::left_to_right(Align::Min), |ui| {
                            ui.add(Label::new(name).wrap());
                        });
                    });
                }
            });
        }
        section(RichText::new("Scopes, and why they are apart")).show_unindented(ui, |ui| {
            for line in self.steps.lines() {
                let text = RichText::new(line.trim_start());
                ui.label(if line.starts_with(' ') { text.italics().weak() } else { text });
            }
        });
    }
}

fn bytes(plan: &Plan) -> Vec<(String, String)> {
    let megabytes = |bytes: u64| format!("{:.2} MB", bytes as f64 / 1e6);
    let traffic = plan.traffic();
    vec![
        row("scopes", plan.scopes().count()),
        row("loaded", megabytes(traffic.loaded)),
        row("stored", megabytes(traffic.stored)),
        row("sampled", megabytes(traffic.sampled)),
        row("transient memory", megabytes(plan.transient_bytes())),
    ]
}

fn row(name: &str, value: impl ToString) -> (String, String) {
    (name.to_owned(), value.to_string())
}

fn milliseconds(time: Duration) -> String {
    format!("{:.2} ms", time.as_secs_f64() * 1e3)
}
