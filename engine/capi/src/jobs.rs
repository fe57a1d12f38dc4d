//! The host's job system.

use std::ffi::c_void;

use framefuse::JobSystem;

use crate::input::{User, given, growable, require};
use crate::status::{FfuseResult, Result, call};
use crate::table::{Lent, handle};

/// Jobs that the engine wants run. The handle is valid until the job system's `run` returns.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct FfuseJobs {
    /// 0 is the null handle.
    pub id: u64,
}

handle!(FfuseJobs => Lent<Batch>);

pub(crate) struct Batch {
    /// Not truly static: `Lent` ends every use in time.
    job: &'static (dyn Fn(usize) + Sync),
    count: usize,
}

/// Calls `ffuse_jobs_run` once with each index below `count`, on any threads, and returns when all
/// have ended. Jobs never wait for each other. The engine itself runs any that were left out.
pub type FfuseRunJobsFn =
    Option<unsafe extern "C" fn(user: *mut c_void, jobs: FfuseJobs, count: usize)>;

/// Runs a renderer's parallel work, in place of its own thread pool.
#[repr(C)]
pub struct FfuseJobSystem {
    /// The size of this struct.
    pub struct_size: usize,
    /// Passed to `run`.
    pub user: *mut c_void,
    /// How many jobs can run at once, the calling thread's included.
    pub threads: usize,
    /// Runs one batch.
    pub run: FfuseRunJobsFn,
}

growable!(FfuseJobSystem.run);

pub(crate) struct HostJobs {
    user: User,
    threads: usize,
    run: unsafe extern "C" fn(*mut c_void, FfuseJobs, usize),
}

impl HostJobs {
    pub fn new(system: &FfuseJobSystem) -> Result<Self> {
        require(system.threads > 0, "a job system has at least one thread")?;
        let run = given(system.run, "run")?;
        Ok(Self { user: User::new(system.user), threads: system.threads, run })
    }
}

impl JobSystem for HostJobs {
    fn threads(&self) -> usize {
        self.threads
    }

    fn run(&self, count: usize, job: &(dyn Fn(usize) + Sync)) {
        // SAFETY: only the lifetime changes, and the loan ends before this returns.
        let job = unsafe {
            std::mem::transmute::<&(dyn Fn(usize) + Sync), &'static (dyn Fn(usize) + Sync)>(job)
        };
        // SAFETY: the C contract.
        Lent::during(Batch { job, count }, |jobs| unsafe {
            (self.run)(self.user.get(), jobs, count)
        });
    }
}

/// Runs one job on this thread.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_jobs_run(jobs: FfuseJobs, index: usize) -> FfuseResult {
    call(|| {
        Lent::with(jobs, |&Batch { job, count }| {
            require(index < count, format_args!("`index` is {index}, but there are {count} jobs"))?;
            job(index);
            Ok(())
        })
    })
}
