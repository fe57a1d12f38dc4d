//! The default job system: the calling thread, helped by a rayon pool.
//!
//! rayon's queue for work from outside allocates now and then, and its caller only waits. So one job
//! stays in the pool, takes each frame's work from a mailbox, and forks it from within.

use std::any::Any;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};

use super::job_system::JobSystem;
use crate::error::Result;
use crate::lock::lock;

/// Its helpers start when a frame first needs them.
pub(super) struct ThreadPool {
    threads: usize,
    helpers: OnceLock<Option<Helpers>>,
}

impl ThreadPool {
    pub fn new(threads: usize) -> Self {
        Self { threads, helpers: OnceLock::new() }
    }
}

impl JobSystem for ThreadPool {
    fn threads(&self) -> usize {
        self.threads
    }

    fn run(&self, count: usize, job: &(dyn Fn(usize) + Sync)) {
        let threads = self.threads.max(2);
        let Some(helpers) = self.helpers.get_or_init(|| Helpers::start(threads - 1)) else {
            return (0..count).for_each(job);
        };
        // Each thread starts with the job of its own number, and then takes whichever is next.
        let next = AtomicUsize::new(threads);
        let work = |thread: usize| {
            let later = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            std::iter::once(thread).chain(later).take_while(|&at| at < count).for_each(job);
        };
        helpers.join(|| work(0), &|| fork(1..threads.min(count), &work));
    }
}

/// `join` keeps its jobs on the stack, where `spawn` would allocate each.
fn fork(jobs: Range<usize>, job: &(dyn Fn(usize) + Sync)) {
    if jobs.len() <= 1 {
        return jobs.for_each(job);
    }
    let middle = jobs.start + jobs.len() / 2;
    rayon_core::join(|| fork(jobs.start..middle, job), || fork(middle..jobs.end, job));
}

struct Helpers {
    mailbox: Arc<Mailbox>,
    _pool: rayon_core::ThreadPool,
}

#[derive(Default)]
struct Mailbox {
    letter: Mutex<Letter>,
    changed: Condvar,
}

#[derive(Default)]
enum Letter {
    #[default]
    None,
    /// It stays here while it runs, and is valid only until it has been answered.
    Work(Borrowed),
    Answer(Result<(), Box<dyn Any + Send>>),
    Stop,
}

#[derive(Clone, Copy)]
struct Borrowed(*const (dyn Fn() + Sync));

// SAFETY: it stands for a shared reference to something that is `Sync`.
unsafe impl Send for Borrowed {}

impl Helpers {
    fn start(threads: usize) -> Option<Self> {
        let builder = rayon_core::ThreadPoolBuilder::new().num_threads(threads);
        let pool = builder.thread_name(|index| format!("framefuse worker {}", index + 1)).build();
        let pool = pool.inspect_err(|error| log::warn!("recording on one thread: {error}")).ok()?;
        let mailbox = Arc::new(Mailbox::default());
        let served = mailbox.clone();
        pool.spawn(move || served.serve());
        Some(Self { mailbox, _pool: pool })
    }

    /// Runs `here` on this thread and `there` in the pool, and returns when both have ended.
    fn join(&self, here: impl FnOnce(), there: &(dyn Fn() + Sync)) {
        // SAFETY: only the lifetime changes, and `serve` does not outlast it.
        let work = unsafe {
            std::mem::transmute::<&(dyn Fn() + Sync), *const (dyn Fn() + Sync + 'static)>(there)
        };
        let mailbox = &*self.mailbox;
        let empty = mailbox.wait_for(|letter| matches!(letter, Letter::None));
        mailbox.post(empty, Letter::Work(Borrowed(work)));
        let own = catch_unwind(AssertUnwindSafe(here));
        let answered = mailbox.wait_for(|letter| matches!(letter, Letter::Answer(_)));
        if let (Err(panic), _) | (_, Letter::Answer(Err(panic))) =
            (own, mailbox.post(answered, Letter::None))
        {
            resume_unwind(panic);
        }
    }
}

impl Drop for Helpers {
    fn drop(&mut self) {
        self.mailbox.post(lock(&self.mailbox.letter), Letter::Stop);
    }
}

impl Mailbox {
    fn wait_for(&self, wanted: impl Fn(&Letter) -> bool) -> MutexGuard<'_, Letter> {
        let waiting = self.changed.wait_while(lock(&self.letter), |letter| !wanted(letter));
        waiting.unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns the letter that was there.
    fn post(&self, mut place: MutexGuard<'_, Letter>, letter: Letter) -> Letter {
        let before = std::mem::replace(&mut *place, letter);
        drop(place);
        self.changed.notify_all();
        before
    }

    fn serve(&self) {
        loop {
            let letter = self.wait_for(|letter| matches!(letter, Letter::Work(_) | Letter::Stop));
            let Letter::Work(Borrowed(work)) = *letter else { return };
            drop(letter);
            // SAFETY: `join` neither returns nor unwinds before the answer below.
            let outcome = catch_unwind(AssertUnwindSafe(unsafe { &*work }));
            self.post(lock(&self.letter), Letter::Answer(outcome));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_job_runs_once_and_the_first_on_the_calling_thread() {
        for (threads, count) in [1, 2, 5].into_iter().flat_map(|t| [0, 1, 2, 9].map(|c| (t, c))) {
            let (pool, caller) = (ThreadPool::new(threads), std::thread::current().id());
            for _ in 0..20 {
                let ran = Mutex::new(Vec::new());
                pool.run(count, &|job| {
                    lock(&ran).push((job, std::thread::current().id() == caller))
                });
                let mut ran = ran.into_inner().unwrap();
                ran.sort();
                assert!(ran.iter().map(|job| job.0).eq(0..count));
                assert!(ran.iter().take(2).all(|&(job, by_caller)| by_caller == (job == 0)));
            }
        }
    }

    #[test]
    fn a_panic_on_either_side_waits_for_the_other_and_leaves_the_pool_working() {
        let pool = ThreadPool::new(2);
        for culprit in [0, 1, 0] {
            let ended = AtomicUsize::new(0);
            let job = |job| match job == culprit {
                true => resume_unwind(Box::new(job)),
                false => {
                    std::thread::sleep(std::time::Duration::from_millis(5));
                    ended.fetch_add(1, Ordering::Relaxed);
                }
            };
            let panic = catch_unwind(AssertUnwindSafe(|| pool.run(2, &job))).unwrap_err();
            assert_eq!((panic.downcast_ref(), ended.into_inner()), (Some(&culprit), 1));
        }
    }
}
