//! Proves the calls that reached a driver right, over any number of frames. It knows nothing of plans.
//!
//! Each submitted command is taken apart into its accesses, which `device` follows through memory
//! with the plan checker's rules for races. This file follows what the host does meanwhile.

mod device;
mod objects;
mod recording;
mod render_pass;
mod resources;
mod shaders;
mod transfers;

use std::collections::HashMap;

use framefuse::Capabilities;
use framefuse::plan::Queue;
use framefuse::vk::{self, Handle, PipelineStageFlags2 as Stage};

use self::device::Device;
use self::objects::Objects;
use self::recording::Recording;
use super::commands::Action;
use super::violation::{Verdict, Violation, ViolationKind};
use crate::layer::{Arguments, Call, Calls, Submit};

/// Checks a log that reaches back to the creation of a device with `capabilities`: that no access of
/// either queue or of the host races with another, and that each finds the layout, the owner, the
/// usage and the memory that it needs.
///
/// It reads no pixel, so it suits drivers that draw none. It sees the host's writes only with
/// [`keep_in_flight`](crate::layer::Settings::keep_in_flight), and only
/// [the reads that are logged](crate::layer::Layer::log_host_read).
///
/// # Errors
/// The first broken rule.
pub fn check_stream(calls: &Calls, capabilities: &Capabilities) -> Result<(), Violation> {
    let calls = calls.without_phantom_barriers();
    let mut host = Host {
        device: Device::new(capabilities),
        objects: Objects::default(),
        families: Vec::new(),
        signals: Vec::new(),
        awaited: [[0; 2]; 2],
        last_uses: HashMap::new(),
    };
    let mut submissions = calls.submissions().into_iter();
    for call in calls.iter().filter(|call| call.result == vk::Result::SUCCESS) {
        match &call.arguments {
            Arguments::Submit(batches) => (submissions.by_ref().take(batches.len()))
                .try_for_each(|(batch, commands)| host.submit(batch, &commands))?,
            _ => host.call(call)?,
        }
    }
    Ok(())
}

/// For each queue, the time up to which its commands are meant.
type Clock = [usize; 2];

fn later(a: Clock, b: Clock) -> Clock {
    [a[0].max(b[0]), a[1].max(b[1])]
}

struct Signal {
    semaphore: vk::Semaphore,
    value: u64,
    time: usize,
    /// The work that has finished once it is made.
    follows: Clock,
}

struct Host<'c> {
    device: Device,
    objects: Objects<'c>,
    /// In the order in which they were first used. A frame starts on the graphics queue.
    families: Vec<u32>,
    signals: Vec<Signal>,
    /// For each queue, the work that it has waited for.
    awaited: [Clock; 2],
    /// By handle.
    last_uses: HashMap<u64, Clock>,
}

impl<'c> Host<'c> {
    fn signal_of(&self, (semaphore, value): (vk::Semaphore, u64)) -> Option<&Signal> {
        self.signals.iter().rfind(|own| own.semaphore == semaphore && own.value <= value)
    }

    fn require_idle(&self, handle: u64, call: &Call) -> Verdict {
        let finished = self.device.finished;
        if self.last_uses.get(&handle).is_none_or(|&used| later(used, finished) == finished) {
            return Ok(());
        }
        let name = self.device.resources.name(handle);
        Err(ViolationKind::InFlight.of(name, format!("{} while it is in use", call.function)))
    }

    fn call(&mut self, call: &'c Call) -> Verdict {
        match &call.arguments {
            Arguments::Reached(values) => {
                let signals = values.iter().filter_map(|&value| self.signal_of(value));
                self.device.finished =
                    signals.fold(self.device.finished, |all, own| later(all, own.follows));
            }
            &Arguments::Destroy(handle) => {
                self.require_idle(handle, call)?;
                self.last_uses.remove(&handle);
                self.device.resources.destroy(handle);
            }
            Arguments::WriteDescriptors(writes) => {
                writes.iter().try_for_each(|write| self.require_idle(write.set, call))?
            }
            Arguments::Resource { handle, families, shape } => {
                self.device.resources.create(*handle, *shape, !families.is_empty())
            }
            Arguments::Name { handle, name } => self.device.resources.rename(*handle, name),
            Arguments::BindMemory(binding) => self.device.resources.bind(binding)?,
            Arguments::HostWrite { buffer, bytes } => self.device.host_write(*buffer, bytes)?,
            &Arguments::HostRead(address) => self.device.host_read(address)?,
            _ if call.function == "vkDeviceWaitIdle" => {
                self.device.finished = [self.device.time(); 2]
            }
            _ if call.function == "vkBeginCommandBuffer" => {
                call.commands.iter().try_for_each(|own| self.require_idle(own.as_raw(), call))?
            }
            _ => {}
        }
        self.objects.note(&call.arguments);
        Ok(())
    }

    fn submit(&mut self, batch: &Submit, commands: &[&'c Call]) -> Verdict {
        if !self.families.contains(&batch.family) {
            self.families.push(batch.family);
        }
        let queue = if batch.family == self.families[0] { Queue::Graphics } else { Queue::Compute };
        self.device.queue = queue;
        // The rules for races know only semaphores that order everything.
        let whole = |semaphores: &[(vk::Semaphore, u64)], stages: &[Stage]| -> Vec<_> {
            let each = semaphores.iter().zip(stages);
            each.filter(|own| own.1.contains(Stage::ALL_COMMANDS)).map(|own| *own.0).collect()
        };
        let mut clock = self.awaited[queue as usize];
        for wait in whole(&batch.waits, &batch.stages[0]) {
            if let Some(&Signal { time, follows, .. }) = self.signal_of(wait) {
                clock = later(clock, follows);
                self.device.push(Action::Wait(time));
            }
        }
        self.awaited[queue as usize] = clock;

        let used = Recording::run(&self.objects, &mut self.device, batch.family, commands)?;
        let time = self.device.time();
        self.device.push(Action::Signal);
        clock[queue as usize] = time + 1;
        for handle in used {
            let memory = self.device.resources.memory_of(handle);
            for handle in memory.into_iter().chain([handle]) {
                self.last_uses.entry(handle).or_default()[queue as usize] = time + 1;
            }
        }
        for (semaphore, value) in whole(&batch.signals, &batch.stages[1]) {
            self.signals.push(Signal { semaphore, value, time, follows: clock });
        }
        Ok(())
    }
}
