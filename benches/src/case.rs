//! One workload in one implementation, and the clock that it is timed by.

use std::time::{Duration, Instant};

use anyhow::Result;

use crate::heap::{self, Usage};

/// A workload, set up in one implementation.
pub trait Case {
    /// Runs one frame, and waits until the GPU has finished it. Each phase goes through `clock`.
    fn frame(&mut self, clock: &mut Clock) -> Result<()>;

    /// Fails unless the last frame gave the workload's expected result.
    fn check(&mut self) -> Result<()>;
}

/// A case that has not been set up yet.
pub struct Entry {
    /// The workload's name.
    pub workload: String,
    /// The implementation's name.
    pub implementation: &'static str,
    /// Sets the case up.
    pub make: Box<dyn FnOnce() -> Result<Box<dyn Case>>>,
}

impl Entry {
    /// Names a case.
    pub fn new<C: Case + 'static>(
        workload: impl Into<String>,
        implementation: &'static str,
        make: impl FnOnce() -> Result<C> + 'static,
    ) -> Self {
        Self { workload: workload.into(), implementation, make: Box::new(|| Ok(Box::new(make()?))) }
    }
}

/// Times the phases of one frame. Waiting for the GPU belongs to none of them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Clock {
    pub(crate) record: Duration,
    pub(crate) submit: Duration,
    pub(crate) clean_up: Duration,
    /// Present in the rounds that count allocations, whose times are not used.
    pub(crate) usage: Option<Usage>,
}

impl Clock {
    /// A clock that also counts what [`record`](Self::record) allocates.
    pub fn counting() -> Self {
        Self { usage: Some(Usage::default()), ..Self::default() }
    }

    /// From the start of declaring a frame to the end of recording it, or a part of that.
    // Never inlined, so that callgrind can be told to collect within it alone.
    #[inline(never)]
    pub fn record<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let Some(usage) = &mut self.usage else { return timed(&mut self.record, work) };
        heap::start();
        let result = work();
        let counted = heap::stop();
        usage.allocations += counted.allocations;
        usage.peak_bytes = usage.peak_bytes.max(counted.peak_bytes);
        result
    }

    /// Handing the commands to the queue.
    pub fn submit<T>(&mut self, work: impl FnOnce() -> T) -> T {
        timed(&mut self.submit, work)
    }

    /// Resetting command buffers, and freeing what the frame held.
    pub fn clean_up<T>(&mut self, work: impl FnOnce() -> T) -> T {
        timed(&mut self.clean_up, work)
    }
}

fn timed<T>(total: &mut Duration, work: impl FnOnce() -> T) -> T {
    let started = Instant::now();
    let result = work();
    *total += started.elapsed();
    result
}
