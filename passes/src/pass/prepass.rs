//! Depth ahead of the G-buffer, so that SSAO need not come between that and lighting.

use framefuse::vk::{CompareOp, Format};
use framefuse::{ClearValue, Device, Frame, ImageDesc, ImageId, RasterPipelineDesc};

use super::mesh_pipelines::MeshPipelines;
use super::solids::{Purpose, Solids};
use super::{TRANSFORMS_BINDING, VIEW_BINDING};
use crate::error::Result;
use crate::gpu::{GpuScene, View, Volume};
use crate::shaders::Shaders;

/// The G-buffer does not start from this depth: loading it would cost as much again as storing it.
#[derive(Debug)]
pub(crate) struct DepthPrepass {
    solids: Solids,
}

impl DepthPrepass {
    pub fn with_shaders(device: &Device, shaders: &Shaders) -> Result<Self> {
        let finish = |desc: RasterPipelineDesc| desc.depth(CompareOp::GREATER);
        let pipelines =
            |name, fragment| MeshPipelines::new(device, shaders, name, "mesh", fragment, finish);
        let masked = pipelines("masked depth prepass", Some("prepass_masked.frag"));
        Ok(Self { solids: Solids::new([pipelines("depth prepass", None), masked]) })
    }

    pub fn arrange(&mut self, scene: &GpuScene) -> Result<()> {
        self.solids.group(scene, Purpose::Seen { coverage: None })
    }

    /// Returns reversed depth with one sample.
    pub fn add_to<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        view: &View,
        scene: &GpuScene,
    ) -> Result<ImageId> {
        let draws = self.solids.draws(view, Some(scene), Volume::seen(view), "the prepass")?;
        let depth = frame.image("early depth", ImageDesc::new(Format::D32_SFLOAT, view.size));
        frame
            .raster("depth prepass")
            .depth(depth)
            .clear(depth, ClearValue::Zero)
            .uniform(VIEW_BINDING, view.uniforms)
            .storage_read(TRANSFORMS_BINDING, view.transforms)
            .draws(draws);
        Ok(depth)
    }
}
