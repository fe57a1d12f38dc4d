//! Compute pipelines that cost nothing until their effect is on.

use std::sync::OnceLock;

use framefuse::{ComputePipeline, ComputePipelineDesc, Device};

use crate::error::Result;
use crate::shaders::Shaders;

/// The engine builds a compute pipeline at once, where a raster one waits for its first frame.
#[derive(Debug)]
pub(super) struct LazyCompute {
    desc: ComputePipelineDesc,
    built: OnceLock<ComputePipeline>,
}

impl LazyCompute {
    pub fn new(shaders: &Shaders, name: &str) -> Result<Self> {
        Ok(Self {
            desc: ComputePipelineDesc::new(name, &shaders.get(name)?),
            built: OnceLock::new(),
        })
    }

    pub fn get(&self, device: &Device) -> Result<&ComputePipeline> {
        if let Some(pipeline) = self.built.get() {
            return Ok(pipeline);
        }
        let pipeline = device.create_compute_pipeline(self.desc.clone())?;
        Ok(self.built.get_or_init(|| pipeline))
    }
}
