//! An environment on the device, and the compute passes that blur it for each roughness.

use std::sync::{Mutex, PoisonError};

use framefuse::vk::{Format, ImageLayout, SamplerAddressMode};
use framefuse::{
    ComputePipeline, ComputePipelineDesc, Device, Dispatch, Frame, Image, ImageDesc, ImageId,
    Sampler, Shader, Texture,
};

use crate::error::Result;
use crate::scene::{Environment, Stamp};

pub(super) const PANORAMA_SAMPLER: Sampler = Sampler::LINEAR.wrap_each([
    SamplerAddressMode::REPEAT,
    SamplerAddressMode::CLAMP_TO_EDGE,
    SamplerAddressMode::CLAMP_TO_EDGE,
]);

/// Each mip's pass, roughness and samples a texel. `environment.glsl` knows the roughnesses too.
const MIPS: [(&str, f32, f32); 5] = [
    ("environment 0", 0.125, 32.0),
    ("environment 1", 0.25, 64.0),
    ("environment 2", 0.5, 256.0),
    ("environment 3", 0.75, 512.0),
    ("environment 4", 1.0, 1024.0),
];
const GROUP_EDGE: u32 = 8;

#[derive(Debug)]
pub(super) struct GpuEnvironment {
    made: Stamp,
    /// From stored texels to the scene's units: as light, and as the background.
    pub scales: [f32; 2],
    panorama: Texture,
    blurred: Image,
    pipeline: ComputePipeline,
    /// The handle of `blurred` in the last frame that was given the passes.
    declared: Mutex<Option<ImageId>>,
}

impl GpuEnvironment {
    /// Keeps `known` if it has the same texels.
    pub fn follow(
        known: Option<Self>,
        device: &Device,
        blur: &Shader,
        wanted: &Environment,
    ) -> Result<Self> {
        wanted.check()?;
        let known = known.filter(|known| known.made == wanted.made);
        let own = known.map_or_else(|| Self::new(device, blur, wanted), Ok)?;
        let scale = wanted.scale * wanted.intensity;
        Ok(Self { scales: [scale, if wanted.visible { scale } else { 0.0 }], ..own })
    }

    fn new(device: &Device, blur: &Shader, environment: &Environment) -> Result<Self> {
        let desc = |size| ImageDesc::new(Format::R16G16B16A16_SFLOAT, size);
        let panorama = desc(environment.size).with_all_mips();
        let width = if environment.size[0] > 256 { 512 } else { 256 };
        let blurred = desc([width, width / 2]).with_mips(MIPS.len() as u32).with_storage();
        Ok(Self {
            made: environment.made,
            scales: [0.0; 2],
            panorama: device.create_texture("environment", panorama, &environment.texels[..])?,
            blurred: device.create_image("blurred environment", blurred)?,
            pipeline: device
                .create_compute_pipeline(ComputePipelineDesc::new("environment", blur))?,
            declared: Mutex::default(),
        })
    }

    /// Returns the panorama and its blurred mips, after the passes that fill those if they are due.
    pub fn add_to(&self, frame: &mut Frame<'_>) -> [ImageId; 2] {
        let panorama = frame.import_texture("environment", &self.panorama);
        let blurred = frame.import_image("blurred environment", &self.blurred);
        // It is empty until a frame is submitted, and again if one fails between its submissions.
        let is_filled = self.blurred.state().layout != ImageLayout::UNDEFINED;
        let mut declared = self.declared.lock().unwrap_or_else(PoisonError::into_inner);
        if is_filled || declared.replace(blurred) == Some(blurred) {
            return [panorama, blurred];
        }
        for (mip, (name, roughness, samples)) in (0..).zip(MIPS) {
            let groups = self.blurred.desc().mip_extent(mip).map(|edge| edge.div_ceil(GROUP_EDGE));
            let pipeline = self.pipeline.clone();
            frame
                .compute(name)
                .sampled(0, panorama, PANORAMA_SAMPLER)
                .storage_write(1, blurred.mip(mip))
                .overwrite(blurred.mip(mip))
                .record(move |commands| {
                    commands.dispatch(&Dispatch::new(&pipeline, groups).push(&[roughness, samples]))
                });
        }
        [panorama, blurred]
    }
}
