//! The workloads in framefuse. Each frame is declared anew.

mod chain;
mod compile;
mod deferred;
mod draws;
mod game;
mod meshes;
mod readbacks;
mod state;
mod threads;

use anyhow::Result;
use framefuse::vk::Format;
use framefuse::{
    Device, DeviceOptions, DrawOrder, Feature, Frame, Image, ImageDesc, Renderer, RendererOptions,
};

use self::chain::{Chain, Change};
use self::compile::Shape;
use crate::case::{Case, Clock, Entry};
use crate::workloads::{CHAINS, COMPILES, EDGE};

const NAME: &str = "framefuse";
pub(crate) const COLOR: ImageDesc = ImageDesc::new(Format::R32_UINT, [EDGE; 2]);
pub(crate) const DEPTH: ImageDesc = ImageDesc::new(Format::D32_SFLOAT, [EDGE; 2]);

pub(crate) fn entries(device: &Device) -> Vec<Entry> {
    let mut entries = Vec::new();
    for length in CHAINS {
        entries.push(entry(device, format!("chain-{length}"), NAME, 0, move |d| {
            Chain::new(d, length, Change::Nothing)
        }));
    }
    entries.push(entry(device, "chain-100", "framefuse-1-thread", 1, |d| {
        Chain::new(d, 100, Change::Nothing)
    }));
    for (name, change) in [("resolution-100", Change::Area), ("miss-100", Change::Name)] {
        entries.push(entry(device, name, NAME, 0, move |d| Chain::new(d, 100, change)));
    }
    entries.push(entry(device, "draws-10k", NAME, 1, draws::Draws::new));
    entries.push(entry(device, "meshes-10k", NAME, 1, meshes::Meshes::new));
    entries.push(entry(device, "game-frame", NAME, 1, game::GameFrame::new));
    entries.push(Entry::new("game-frame", "framefuse-subpasses", || {
        let mut options = DeviceOptions::default();
        options.without = Feature::LocalRead.into();
        Running::new(&Device::new(&options)?, 1, game::GameFrame::new)
    }));
    for count in [1, 2] {
        entries.push(entry(device, format!("threads-{count}"), NAME, count, threads::Merged::new));
    }
    for (name, order) in [(NAME, DrawOrder::Free), ("framefuse-unbatched", DrawOrder::Kept)] {
        entries.push(entry(device, "state-10k", name, 1, move |d| state::Masks::new(d, order)));
    }
    for count in [1_000, 10_000] {
        let make = move |device: &Device| readbacks::Readbacks::new(device, count);
        entries.push(entry(device, format!("read-backs-{count}"), NAME, 1, make));
    }
    entries.push(entry(device, "deferred", NAME, 0, deferred::Deferred::new));
    for (name, objects) in [("scene-10k", 10_000), ("scene-100k", 100_000)] {
        entries.push(entry(device, name, NAME, 0, move |d| deferred::Deferred::moving(d, objects)));
    }
    for (prefix, shape) in [
        ("compile", Shape::Chain),
        ("compile-wide", Shape::Wide),
        ("compile-merged", Shape::Merged),
        ("compile-layers", Shape::Layers),
        ("compile-searched", Shape::Searched),
    ] {
        let compile = |passes| {
            Entry::new(format!("{prefix}-{passes}"), NAME, move || {
                Ok(compile::Compile::new(shape, passes))
            })
        };
        entries.extend(COMPILES.map(compile));
    }
    entries
}

/// What differs between the workloads that run on a device.
trait Workload {
    fn declare<'a>(&'a mut self, frame: &mut Frame<'a>) -> Result<()>;
    fn check(&self, renderer: &mut Renderer) -> Result<()>;
}

struct Running<W> {
    renderer: Renderer,
    workload: W,
}

fn entry<W: Workload + 'static>(
    device: &Device,
    workload: impl Into<String>,
    implementation: &'static str,
    threads: usize,
    make: impl FnOnce(&Device) -> Result<W> + 'static,
) -> Entry {
    let device = device.clone();
    Entry::new(workload, implementation, move || Running::new(&device, threads, make))
}

impl<W> Running<W> {
    fn new(
        device: &Device,
        threads: usize,
        make: impl FnOnce(&Device) -> Result<W>,
    ) -> Result<Self> {
        let mut options = RendererOptions::default();
        // The chains would otherwise merge, and so do less than the other implementations.
        options.compile.merge_sampled = false;
        // Each frame is waited for, as in the other implementations, so one set of pools is enough.
        (options.threads, options.frames_in_flight) = (threads, 1);
        Ok(Self { renderer: Renderer::with_options(device, options), workload: make(device)? })
    }
}

impl<W: Workload> Case for Running<W> {
    fn frame(&mut self, clock: &mut Clock) -> Result<()> {
        let (renderer, workload) = (&mut self.renderer, &mut self.workload);
        let recorded = clock.record(move || {
            let mut frame = renderer.begin_frame()?;
            workload.declare(&mut frame)?;
            anyhow::Ok(frame.record()?)
        })?;
        clock.submit(|| recorded.submit())?;
        let device = self.renderer.device();
        #[allow(unsafe_code, reason = "the others wait in the same way")]
        // SAFETY: no other thread uses the queue.
        unsafe { device.raw().queue_wait_idle(device.raw_queue().queue) }?;
        // Beginning a frame is what resets the last one's command pools and empties its declaration.
        Ok(clock.clean_up(|| self.renderer.begin_frame().map(drop))?)
    }

    fn check(&mut self) -> Result<()> {
        self.workload.check(&mut self.renderer)
    }
}

/// The pixels of an image of 32 bits a pixel.
pub(crate) fn read(device: &Device, image: &Image) -> Result<Vec<u32>> {
    let mut renderer = Renderer::new(device);
    let mut frame = renderer.begin_frame()?;
    let image = frame.import_image("result", image);
    let readback = frame.read_image(image);
    frame.submit()?;
    Ok(readback.wait()?.chunks_exact(4).map(bytemuck::pod_read_unaligned).collect())
}
