//! What the host learns of how far the device has come.

use ash::vk;

use super::slice;
use crate::Arguments;
use crate::context::{Context, enter};
use crate::flight::Flight;
use crate::state::lock;

impl Context {
    /// Does nothing unless work is kept in flight.
    pub fn in_flight<R>(&self, work: impl FnOnce(&mut Flight) -> R) -> Option<R> {
        self.state.settings.keep_in_flight.then(|| work(&mut lock(&self.flight)))
    }

    /// It comes before each call that starts work or waits for some.
    pub fn log_host_writes(&self) {
        for (buffer, bytes) in self.in_flight(Flight::changes).unwrap_or_default() {
            self.state.log_host(Arguments::HostWrite { buffer, bytes });
        }
    }
}

pub unsafe extern "system" fn wait(
    device: vk::Device,
    info: *const vk::SemaphoreWaitInfo<'_>,
    timeout: u64,
) -> vk::Result {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkWaitSemaphores, device);
        let count = (*info).semaphore_count;
        let is_sure = count == 1 || !(*info).flags.contains(vk::SemaphoreWaitFlags::ANY);
        let pairs = slice((*info).p_semaphores, count).iter().zip(slice((*info).p_values, count));
        let reached = || pairs.clone().filter(|_| is_sure).map(|(&own, &value)| (own, value));
        call.log_host_writes();
        let down = || next(device, info, timeout);
        let result = call.run_with(down, || Arguments::Reached(reached().collect()));
        if result == vk::Result::SUCCESS {
            call.in_flight(|flight| reached().for_each(|(own, value)| flight.finish(own, value)));
        }
        result
    }
}

pub unsafe extern "system" fn counter(
    device: vk::Device,
    timeline: vk::Semaphore,
    value: *mut u64,
) -> vk::Result {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkGetSemaphoreCounterValue, device);
        *value = 0;
        let down = || {
            let result = next(device, timeline, value);
            call.in_flight(|flight| *value = flight.reported(timeline));
            result
        };
        call.run_with(down, || Arguments::Reached(vec![(timeline, *value)]))
    }
}
