//! Showing each pass by name in puffin, and the GPU as a track of its own.

use foldhash::HashMap;
use puffin::{GlobalProfiler, NanoSecond, ScopeDetails, ScopeId, Stream, StreamInfo, ThreadInfo};

use crate::bind::{BoundPlan, GpuTime};
use crate::plan::{Plan, Queue};

/// puffin never forgets a name, so passes past this many distinct ones share the name "pass".
const NAMED_PASSES: usize = 4096;

#[derive(Default)]
pub(super) struct Profiler {
    scopes: HashMap<String, ScopeId>,
    /// Where the GPU's tracks have got to.
    gpu_end: NanoSecond,
}

impl Profiler {
    /// Does nothing while profiling is off.
    pub fn name_passes(&mut self, plan: &Plan, bound: &mut BoundPlan) {
        if !puffin::are_scopes_on() {
            return;
        }
        for (pass, bound) in plan.declaration.passes().zip(&mut bound.passes) {
            bound.profile_scope.get_or_insert_with(|| self.scope(plan.declaration.pass_name(pass)));
        }
    }

    /// The GPU's clock is not the CPU's, so a frame is drawn from the moment at which it is read.
    pub fn report_gpu(&mut self, times: &[GpuTime]) {
        if !puffin::are_scopes_on() {
            return;
        }
        let origin = puffin::now_ns().max(self.gpu_end);
        for (queue, track) in [(Queue::Graphics, "GPU"), (Queue::Compute, "GPU compute")] {
            let (mut stream, mut end) = (Stream::default(), origin);
            for time in times.iter().filter(|time| time.queue == queue) {
                let start = end.max(origin + time.start.as_nanos() as NanoSecond);
                end = start + time.duration.as_nanos() as NanoSecond;
                let (offset, _) = stream.begin_scope(|| start, self.scope(&time.name), "");
                stream.end_scope(offset, end);
            }
            self.gpu_end = self.gpu_end.max(end);
            if let Some(scopes) =
                StreamInfo::parse(stream).ok().filter(|scopes| scopes.num_scopes > 0)
            {
                let track = ThreadInfo { start_time_ns: None, name: track.into() };
                GlobalProfiler::lock().report_user_scopes(track, &scopes.as_stream_into_ref());
            }
        }
    }

    fn scope(&mut self, name: &str) -> ScopeId {
        if let Some(&known) = self.scopes.get(name) {
            return known;
        }
        let name = if self.scopes.len() < NAMED_PASSES { name } else { "pass" };
        let register = || {
            GlobalProfiler::lock()
                .register_user_scopes(&[ScopeDetails::from_scope_name(name.to_owned())])[0]
        };
        *self.scopes.entry(name.to_owned()).or_insert_with(register)
    }
}
