//! The seam for a host's own threads.

/// Runs the engine's parallel work. Without one, a renderer keeps a rayon pool of its own.
pub trait JobSystem: Send + Sync {
    /// How many jobs can run at once, the calling thread's included.
    fn threads(&self) -> usize;

    /// Calls `job` once with each number below `count`, on any threads, and returns when all
    /// have ended. Jobs never wait for each other, and do not panic.
    fn run(&self, count: usize, job: &(dyn Fn(usize) + Sync));
}
