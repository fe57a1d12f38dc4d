//! Drawing to a window's image, and presenting it once the frame is submitted.

use std::sync::{Arc, Mutex};

use ash::vk;

use super::open::OpenFrame;
use crate::bind::Backing;
use crate::device::Gpu;
use crate::error::Result;
use crate::graph::{ImageId, State};
use crate::lock::lock;
use crate::plan::{Import, Origin};
use crate::resource::window::{Chain, Swapchain};

/// The swapchains from which the open frame has acquired an image.
#[derive(Default)]
pub(super) struct Presents(pub Vec<Arc<Mutex<Option<Chain>>>>);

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
        open.back_next(Backing::Image(image));
        self.0.push(swapchain.chain.clone());
        Ok(Some(open.graph.add_image("window", desc, Origin::Imported(import))))
    }

    /// Adds what the frame must wait for, and what it must signal.
    pub fn add_semaphores(
        &self,
        [waits, signals]: &mut [Vec<vk::SemaphoreSubmitInfo<'static>>; 2],
    ) {
        for [acquired, drawn] in
            self.0.iter().filter_map(|chain| lock(chain).as_ref()?.semaphores())
        {
            let info = vk::SemaphoreSubmitInfo::default();
            waits.push(info.semaphore(acquired).stage_mask(Chain::STAGE));
            signals.push(info.semaphore(drawn).stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS));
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
        for chain in self.0.drain(..) {
            outcome = outcome.and(lock(&chain).as_mut().map_or(Ok(()), release));
        }
        outcome
    }
}
