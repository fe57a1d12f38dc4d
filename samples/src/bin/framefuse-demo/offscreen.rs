//! Drawing frames with no window.

use anyhow::{Context, Result};
use framefuse::vk::Format;
use framefuse::{Device, Frame, FrameStats, Image, ImageDesc, ImageId, Plan, Renderer};
use framefuse_passes::DeferredRenderer;

use crate::content::Content;
use crate::flags::Flags;
use crate::profiling::Profiling;

/// Animations follow the frame's number and not the clock, so the same flags give the same picture.
const FRAMES_A_SECOND: f32 = 60.0;
/// The frames that TAA takes to settle.
const TAA_FRAMES: u32 = 8;

/// The last frame.
pub struct Drawn {
    pub rgba: Vec<u8>,
    pub stats: FrameStats,
    pub merged: Plan,
    pub unmerged: Plan,
    was_merged: bool,
}

impl Drawn {
    /// The plan that ran.
    pub fn plan(&self) -> &Plan {
        if self.was_merged { &self.merged } else { &self.unmerged }
    }
}

pub fn draw(
    device: &Device,
    flags: &Flags,
    content: &mut Content,
    profiling: &mut Profiling,
) -> Result<Drawn> {
    let picture = ImageDesc::new(Format::R8G8B8A8_SRGB, flags.size);
    let picture = device.create_image("picture", picture)?;
    let mut deferred = DeferredRenderer::new(device, flags.settings())?;
    content.fit(deferred.settings_mut());
    let enough = if deferred.settings().taa.is_some() { TAA_FRAMES } else { 1 };
    let mut renderer = Renderer::with_options(device, flags.renderer_options());
    for number in 0..flags.frames.unwrap_or(u32::MAX) {
        let (scene, camera) = content.at(number as f32 / FRAMES_A_SECOND);
        deferred.prepare(scene, &camera)?;
        declare(&mut renderer, &deferred, &picture)?.submit()?;
        profiling.end_frame(&renderer);
        if flags.frames.is_none() && number + 1 >= enough && !profiling.is_wanted() {
            break;
        }
    }
    profiling.finish(&mut renderer)?;
    let (ran, stats) = (latest_plan(&renderer)?, *renderer.stats());

    // In a frame of its own, so that the plan and the counts above are those of drawing alone.
    let mut frame = renderer.begin_frame()?;
    let image = import(&mut frame, &picture);
    let readback = frame.read_image(image);
    frame.submit()?;
    let rgba = readback.wait()?.to_vec();

    let was_merged = !flags.no_merge;
    renderer.options_mut().compile.merge = !was_merged;
    declare(&mut renderer, &deferred, &picture)?.prepare()?;
    let other = latest_plan(&renderer)?;
    let (merged, unmerged) = if was_merged { (ran, other) } else { (other, ran) };
    Ok(Drawn { rgba, stats, merged, unmerged, was_merged })
}

fn declare<'a>(
    renderer: &'a mut Renderer,
    deferred: &'a DeferredRenderer,
    picture: &Image,
) -> Result<Frame<'a>> {
    let mut frame = renderer.begin_frame()?;
    let target = import(&mut frame, picture);
    deferred.add_to(&mut frame, target)?;
    Ok(frame)
}

fn import(frame: &mut Frame<'_>, picture: &Image) -> ImageId {
    frame.import_image("picture", picture)
}

fn latest_plan(renderer: &Renderer) -> Result<Plan> {
    renderer.plan().cloned().context("no frame was compiled")
}
