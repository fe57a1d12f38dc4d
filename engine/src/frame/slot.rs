//! What each frame in flight has to itself.

use super::upload_ring::UploadRing;
use crate::device::{Gpu, Progress, Ticket};
use crate::error::{Result, one_too_many};
use crate::limits::MAX_FRAMES_IN_FLIGHT;
use crate::record::{Timestamps, Workers};

#[derive(Default)]
pub(super) struct FrameSlot {
    /// Of the last frame that used it, with that frame's number.
    pub ticket: Option<(Ticket, u64)>,
    pub ring: UploadRing,
    pub timestamps: Timestamps,
    pub workers: Workers,
}

/// Picks the slot for a new frame, waits until it is free, and empties it.
pub(super) fn acquire_slot(
    slots: &mut Vec<FrameSlot>,
    gpu: &Gpu,
    frames_in_flight: usize,
) -> Result<usize> {
    let wanted = frames_in_flight.clamp(1, MAX_FRAMES_IN_FLIGHT);
    let progress = |slot: &FrameSlot| {
        slot.ticket.map_or(Progress::Finished, |(ticket, _)| gpu.progress(ticket))
    };
    if slots.len() < wanted {
        slots.resize_with(wanted, FrameSlot::default);
    }
    // Only the host knows when a frame that it submitted ends, so those are not waited for.
    let candidates = slots.iter().enumerate().filter(|(_, slot)| progress(slot) != Progress::Open);
    let oldest =
        candidates.min_by_key(|(index, slot)| (*index >= wanted, slot.ticket.map(|t| t.1)));
    let index = match oldest {
        Some((index, _)) => index,
        None if slots.len() < MAX_FRAMES_IN_FLIGHT => {
            slots.push(FrameSlot::default());
            slots.len() - 1
        }
        None => {
            let what = "frames that the host has not reported finished";
            return Err(one_too_many(what, MAX_FRAMES_IN_FLIGHT).into());
        }
    };
    if let Progress::Submitted(value) = progress(&slots[index]) {
        puffin::profile_scope!("wait for the GPU");
        gpu.wait_for(value)?;
    }
    puffin::profile_scope!("recycle");
    gpu.collect()?;
    slots[index].ring.reset();
    slots[index].workers.reset(gpu)?;
    Ok(index)
}
