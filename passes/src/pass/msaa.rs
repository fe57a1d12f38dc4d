//! Deferred multisampling: finding the pixels that need light for each sample, and resolving.

use framefuse::{
    Device, Frame, FramePass, ImageDesc, ImageId, PassBuilder, Raster, RasterPipeline,
};

use super::{FINE_LIGHT, GBuffer, fullscreen};
use crate::error::Result;
use crate::gpu::View;
use crate::shaders::Shaders;

/// The samples in each pixel of the G-buffer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Msaa {
    /// One.
    #[default]
    Off,
    /// Four. Only the pixels that an [`EdgePass`] marks are lit four times.
    X4,
}

impl Msaa {
    /// Every mode.
    pub const ALL: &'static [Self] = &[Self::Off, Self::X4];

    /// The number of samples.
    pub fn samples(self) -> u32 {
        match self {
            Self::Off => 1,
            Self::X4 => 4,
        }
    }
}

/// Starts a pass that fills `target` from location 0, and can share a scope of `samples` samples.
#[track_caller]
pub(super) fn fill_resolved<'f, 'a>(
    frame: &'f mut Frame<'a>,
    name: &str,
    samples: u32,
    target: ImageId,
) -> Result<PassBuilder<'f, Raster, FramePass<'f, 'a>>> {
    if samples == 1 {
        return Ok(frame.raster(name).color(0, target).overwrite(target));
    }
    let desc = frame.image_desc(target)?;
    let desc = ImageDesc::new(desc.format, desc.size()).with_samples(samples);
    let unresolved = frame.image("unresolved", desc);
    Ok(frame.raster(name).color(0, unresolved).overwrite(unresolved).resolve(unresolved, target))
}

/// Fills [`GBuffer::edges`] with the pixels whose samples differ in coverage, albedo or normal. It
/// goes after the last pass that changes those, and before lighting.
#[derive(Debug)]
pub struct EdgePass {
    pipeline: RasterPipeline,
}

impl EdgePass {
    constructor!();

    pub(crate) fn with_shaders(device: &Device, shaders: &Shaders) -> Result<Self> {
        Ok(Self { pipeline: fullscreen(device, shaders, "edges_ms.frag")? })
    }

    /// Declares the pass, named `edges`. Without MSAA there is none.
    ///
    /// # Errors
    /// If an image is of another frame, or not of the view's size.
    pub fn add_to<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        view: &View,
        gbuffer: &GBuffer,
    ) -> Result<()> {
        gbuffer.check(frame, view)?;
        let Some((coverage, edges)) = gbuffer.coverage.zip(gbuffer.edges) else { return Ok(()) };
        frame
            .raster("edges")
            .input(0, coverage)
            .input(1, gbuffer.albedo)
            .input(2, gbuffer.normal)
            // Location 0 stays free for light, in case lighting shares a scope with this alone.
            .color(3, edges)
            .overwrite(edges)
            .fullscreen(&self.pipeline, &());
        Ok(())
    }
}

/// Gives multisampled, exposed light one sample, for effects that read neighbouring pixels. Bright
/// samples count for less, as they would after tone mapping, so that edges stay smooth.
#[derive(Debug)]
pub struct ResolvePass {
    pipeline: RasterPipeline,
}

impl ResolvePass {
    constructor!();

    pub(crate) fn with_shaders(device: &Device, shaders: &Shaders) -> Result<Self> {
        Ok(Self { pipeline: fullscreen(device, shaders, "resolve_ms.frag")? })
    }

    /// Declares the pass, named `resolve`, and returns its result. If `light` has one sample
    /// already, there is no pass.
    ///
    /// # Errors
    /// If `light` is of another frame.
    pub fn add_to<'a>(&'a self, frame: &mut Frame<'a>, light: ImageId) -> Result<ImageId> {
        let desc = frame.image_desc(light)?;
        if desc.samples == 1 {
            return Ok(light);
        }
        let resolved = frame.image("resolved", ImageDesc::new(FINE_LIGHT, desc.size()));
        let pass = fill_resolved(frame, "resolve", desc.samples, resolved)?;
        pass.input(0, light).fullscreen(&self.pipeline, &());
        Ok(resolved)
    }
}
