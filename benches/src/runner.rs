//! Running the cases interleaved, so that the machine's moods fall on all of them alike.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use clap::Parser;
use framefuse::{Device, DeviceOptions};

use crate::case::{Case, Clock, Entry};
use crate::report::{self, Row};

/// Before a case is timed, so that its caches and pools are full.
const WARM_UP_FRAMES: usize = 4;
const COUNTED_FRAMES: usize = 3;
/// A case's turn in a round lasts for several frames if they are short.
const TURN: Duration = Duration::from_millis(20);

/// Times framefuse beside hand-written Vulkan and its peers, and checks every result.
#[derive(Parser)]
#[command(name = "cargo xtask bench")]
struct Flags {
    /// Also write the results here.
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Run only these workloads.
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    only: Vec<String>,
    /// Run only this implementation.
    #[arg(long, value_name = "NAME")]
    implementation: Option<String>,
    /// Check no result, as the driver records and draws nothing.
    #[arg(long)]
    no_pixels: bool,
    /// The turns that each case gets.
    #[arg(long, default_value_t = 31, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
}

struct Running {
    workload: String,
    implementation: &'static str,
    case: Box<dyn Case>,
    clocks: Vec<Clock>,
}

/// Runs the project's own entries and `peers`, as the command line asks.
pub fn main(peers: Vec<Entry>) -> Result<()> {
    let flags = Flags::parse();
    let device = Device::new(&DeviceOptions::default())?;
    let mut entries = crate::entries(&device);
    entries.extend(peers);
    entries.retain(|entry| {
        (flags.only.is_empty() || flags.only.contains(&entry.workload))
            && flags.implementation.as_ref().is_none_or(|name| name == entry.implementation)
    });
    ensure!(!entries.is_empty(), "no case matches");

    eprintln!("Setting up {} cases on {}", entries.len(), device.name());
    let mut cases = entries.into_iter().map(Running::new).collect::<Result<Vec<_>>>()?;
    let mut order = fastrand::Rng::with_seed(1);
    // The machine's speed changes within a round, so the cases that are compared run one after another.
    let mut workloads = BTreeMap::<_, Vec<_>>::new();
    for (at, case) in cases.iter().enumerate() {
        workloads.entry(compared_as(&case.workload)).or_default().push(at);
    }
    let mut workloads = Vec::from_iter(workloads.into_values());
    for round in 1..=flags.rounds {
        eprint!("\rRound {round} of {}", flags.rounds);
        order.shuffle(&mut workloads);
        for turns in &mut workloads {
            order.shuffle(turns);
            turns.iter().try_for_each(|&at| cases[at].take_turn())?;
        }
    }
    eprintln!();

    let rows =
        cases.iter_mut().map(|case| case.finish(!flags.no_pixels)).collect::<Result<Vec<_>>>()?;
    println!("{}\n\n{}", device.name(), report::table(&rows));
    if let Some(path) = &flags.json {
        std::fs::write(path, report::json(&rows)).with_context(|| path.display().to_string())?;
    }
    // vk-graph crashes when its device is dropped on RADV.
    std::mem::forget(cases);
    Ok(())
}

/// The workload whose figures this one's are set against.
fn compared_as(workload: &str) -> &str {
    match workload {
        "resolution-100" | "miss-100" => "chain-100",
        "threads-2" => "threads-1",
        own => own,
    }
}

impl Running {
    fn new(Entry { workload, implementation, make }: Entry) -> Result<Self> {
        let case = make().with_context(|| format!("{workload} in {implementation}"))?;
        let mut running = Self { workload, implementation, case, clocks: Vec::new() };
        (0..WARM_UP_FRAMES).try_for_each(|_| running.frame(Clock::default()).map(drop))?;
        Ok(running)
    }

    fn name(&self) -> String {
        format!("{} in {}", self.workload, self.implementation)
    }

    fn frame(&mut self, mut clock: Clock) -> Result<Clock> {
        self.case.frame(&mut clock).with_context(|| self.name())?;
        Ok(clock)
    }

    fn take_turn(&mut self) -> Result<()> {
        // The first frame after other cases have run finds the caches cold, as no steady frame does.
        self.frame(Clock::default())?;
        let started = Instant::now();
        while started.elapsed() < TURN {
            let clock = self.frame(Clock::default())?;
            self.clocks.push(clock);
        }
        Ok(())
    }

    fn finish(&mut self, checks: bool) -> Result<Row> {
        let counted = (0..COUNTED_FRAMES).map(|_| self.frame(Clock::counting()));
        let counted = counted.collect::<Result<Vec<_>>>()?;
        if checks {
            self.case.check().with_context(|| self.name())?;
        }
        let usage = || counted.iter().filter_map(|clock| clock.usage);
        let time = |phase: fn(&Clock) -> Duration| {
            median(self.clocks.iter().map(phase)).as_secs_f64() * 1e6
        };
        Ok(Row {
            workload: self.workload.clone(),
            implementation: self.implementation,
            median_us: time(|clock| clock.record),
            submit_us: time(|clock| clock.submit),
            clean_up_us: time(|clock| clock.clean_up),
            allocations: median(usage().map(|usage| usage.allocations)),
            peak_bytes: median(usage().map(|usage| usage.peak_bytes)),
        })
    }
}

fn median<T: Ord + Copy>(values: impl Iterator<Item = T>) -> T {
    let mut values: Vec<_> = values.collect();
    values.sort_unstable();
    values[values.len() / 2]
}
