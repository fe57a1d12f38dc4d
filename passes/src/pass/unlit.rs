//! Sparing unlit objects bloom and the tone curve.
//!
//! No light comes out of the curve as white or as a pure colour, so their pixels are marked, and put
//! back as they were after each of the two.

use framefuse::vk::{CompareOp, CullModeFlags, Format};
use framefuse::{
    Blend, ClearValue, Device, Frame, ImageDesc, ImageId, RasterPipeline, RasterPipelineDesc,
    Sampler,
};

use super::mesh_draws::MeshDraws;
use super::mesh_pipelines::{MeshDraw, MeshPipelines};
use super::tone_map::must_encode;
use super::{TRANSFORMS_BINDING, VIEW_BINDING};
use crate::error::Result;
use crate::gpu::{GpuScene, View, Volume};
use crate::shaders::Shaders;

#[derive(Debug)]
pub(crate) struct UnlitPass {
    /// Its pipelines are the solid ones and the blended ones.
    draws: MeshDraws<2>,
    restore: RasterPipeline,
}

impl UnlitPass {
    pub fn with_shaders(device: &Device, shaders: &Shaders) -> Result<Self> {
        let solid = |desc: RasterPipelineDesc| desc.depth_read_only(CompareOp::EQUAL);
        let blended = |desc: RasterPipelineDesc| {
            desc.depth_read_only(CompareOp::GREATER_OR_EQUAL).blend(0, Blend::PREMULTIPLIED)
        };
        let pipelines = |name, finish: fn(_) -> _| {
            MeshPipelines::new(device, shaders, name, "mesh", Some("unlit_mask.frag"), finish)
        };
        let sets = [pipelines("unlit mask", solid), pipelines("blended unlit mask", blended)];
        let restore = RasterPipelineDesc::fullscreen("unlit", &shaders.get("unlit.frag")?);
        let restore = device.create_raster_pipeline(restore.blend(0, Blend::ALPHA))?;
        Ok(Self { draws: MeshDraws::new(sets), restore })
    }

    pub fn arrange(&mut self, scene: &GpuScene) -> Result<()> {
        if self.draws.shows(scene, None) {
            self.draws.rewind();
            return Ok(());
        }
        self.draws.arrange(scene, None, |draws| {
            let instances = scene.instances();
            let transparent = instances.transparent.iter().map(|(instance, _)| instance);
            for &instance in instances.opaque.iter().chain(transparent) {
                let material = scene.material(instance.material)?;
                if material.unlit {
                    let cull = if material.double_sided {
                        CullModeFlags::NONE
                    } else {
                        CullModeFlags::BACK
                    };
                    draws.push(MeshDraw::new(instance, material.is_blended().into(), cull));
                }
            }
            Ok(())
        })
    }

    /// Returns the share of each pixel that is unlit, if the scene has an unlit object.
    pub fn add_mask<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        view: &View,
        depth: ImageId,
        scene: &GpuScene,
    ) -> Result<Option<ImageId>> {
        if self.draws.is_empty() {
            return Ok(None);
        }
        let draws = self.draws.draws(view, Some(scene), Volume::seen(view), "the unlit pass")?;
        let desc = ImageDesc::new(Format::R8_UNORM, view.size);
        let samples = frame.image_desc(depth)?.samples;
        let mask = frame.image("unlit mask", desc.with_samples(samples));
        let resolved = (samples > 1).then(|| frame.image("resolved unlit mask", desc));
        let pass = frame
            .raster("unlit mask")
            .color(0, mask)
            .clear(mask, ClearValue::Zero)
            .depth_read_only(depth)
            .uniform(VIEW_BINDING, view.uniforms)
            .storage_read(TRANSFORMS_BINDING, view.transforms);
        resolved.into_iter().fold(pass, |pass, it| pass.resolve(mask, it)).draws(draws);
        Ok(Some(resolved.unwrap_or(mask)))
    }

    /// Puts `light`, which has one sample, over the marked pixels of `target`.
    pub fn add_restore<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        name: &str,
        [mask, light]: [ImageId; 2],
        target: ImageId,
    ) -> Result<()> {
        let encodes_srgb = u32::from(must_encode(frame.image_desc(target)?.format));
        let pass = frame.raster(name).input(0, light).sampled(1, mask, Sampler::NEAREST);
        pass.color(0, target).fullscreen(&self.restore, &encodes_srgb);
        Ok(())
    }
}
