//! Drawing to a window's image, and presenting it once the frame is submitted.

use std::sync::{Arc, Mutex};

use ash::vk;

use super::open::{OpenFrame, Semaphores};
use crate::bind::Backing;
use crate::device::Gpu;
use crate::error::Result;
use crate::graph::{ImageId, State};
use crate::lock::lock;
use crate::plan::{Import, Origin, Plan, ResourceIndex};
use crate::record::WaitPoint;
use crate::resource::window::{Chain, Swapchain};

/// The swapchains from which the open frame has acquired an image, and each image's resource.
#[derive(Default)]
pub(super) struct Presents(pub Vec<(Arc<Mutex<Option<Chain>>>, ResourceIndex)>);

impl Presents {
    pub fn acquire<W>(
        &mut self,
        gpu: &Gpu,
        open: &mut OpenFrame,
        swapchain: &mut Swapchain<W>,
    ) -> Result<Option<ImageId>> {
        puffin::profile_scope!("acquire");
        let Some(image) = lock(&swapchain.chain).as_mut().map_or(Ok(None), Chain::acquire)? else {
            return Ok(None);
        };
        gpu.owns(&image.gpu)?;
        let import = Import {
            start: State { stages: Chain::STAGE, ..State::UNUSED },
            end: Some(State::PRESENT),
            usage: image.usage.as_raw(),
        };
        let desc = image.desc;
        self.0.push((swapchain.chain.clone(), open.back_next(Backing::Image(image))));
        Ok(Some(open.graph.add_image("window", desc, Origin::Imported(import))))
    }

    /// The latest place that precedes every use of the windows' images.
    pub fn wait_point(&self, plan: &Plan) -> Option<WaitPoint> {
        let first_use = |(_, image): &(_, ResourceIndex)| {
            let steps = plan.resources[image.index()].steps;
            steps.map_or(WaitPoint::End, |(first, _)| WaitPoint::Step(first))
        };
        match self.0.len() > 1 && plan.batches.len() > 1 {
            // A wait on one queue holds back nothing on the other, unless it comes before they fork.
            true => Some(WaitPoint::Start),
            false => self.0.iter().map(first_use).min(),
        }
    }

    /// Adds what the frame must wait for there, and what it must signal.
    pub fn add_semaphores(&self, semaphores: &mut Semaphores) {
        for [acquired, drawn] in
            self.0.iter().filter_map(|(chain, _)| lock(chain).as_ref()?.semaphores())
        {
            let info = vk::SemaphoreSubmitInfo::default();
            // The wait comes just before the first use, which can be on either queue.
            semaphores
                .acquires
                .push(info.semaphore(acquired).stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS));
            let drawn = info.semaphore(drawn).stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS);
            semaphores.frame_signals.push(drawn);
        }
    }

    /// # Safety
    /// As for [`Chain::release`].
    pub unsafe fn release(&mut self, value: u64, is_whole: bool) -> Result<()> {
        puffin::profile_scope!("present");
        // SAFETY: the caller's promise.
        let release = |chain: &mut Chain| unsafe { chain.release(value, is_whole) };
        // Not `try_for_each`, as one window's failure must not keep the others' images held.
        let mut outcome = Ok(());
        for (chain, _) in self.0.drain(..) {
            outcome = outcome.and(lock(&chain).as_mut().map_or(Ok(()), release));
        }
        outcome
    }
}
