//! Where recording threads come from: rayon, or the host's own job system.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::job_system::JobSystem;
use super::thread_pool::ThreadPool;
use crate::limits::MAX_THREADS;

pub(crate) struct Threads(Arc<dyn JobSystem>);

impl Threads {
    pub fn new(jobs: Option<Arc<dyn JobSystem>>) -> Self {
        let threads = std::thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS);
        Self(jobs.unwrap_or_else(|| Arc::new(ThreadPool::new(threads))))
    }

    /// The threads to use when the options ask for `wanted`.
    pub fn limit(&self, wanted: usize) -> usize {
        if wanted == 0 { self.0.threads() } else { wanted }.clamp(1, MAX_THREADS)
    }

    /// Runs each job exactly once, even under a job system that repeats or forgets some.
    pub fn run(&self, count: usize, job: &(dyn Fn(usize) + Sync)) {
        if count == 1 {
            return job(0);
        }
        let started = AtomicU64::new(0);
        let once = |index: usize| {
            if index < count && started.fetch_or(1 << index, Ordering::Relaxed) & 1 << index == 0 {
                job(index);
            }
        };
        self.0.run(count, &once);
        (0..count).for_each(once);
    }
}
