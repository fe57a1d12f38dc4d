//! The `chain` workloads.

use anyhow::Result;
use framefuse_benches::{Case, Clock, workloads};
use wgpu::TextureUsages;

use super::{COLOR, Gpu, attachment};

pub struct Chain {
    gpu: Gpu,
    pipeline: wgpu::RenderPipeline,
    /// What each pass samples, and what it draws to.
    links: Vec<(wgpu::BindGroup, wgpu::TextureView)>,
}

impl Chain {
    pub fn new(length: u32) -> Result<Self> {
        let gpu = Gpu::new()?;
        let module = gpu.device.create_shader_module(wgpu::include_wgsl!("chain.wgsl"));
        let pipeline = gpu.pipeline(&module, &[], 1, None, None);
        let layout = pipeline.get_bind_group_layout(0);
        let image = || gpu.image(COLOR, TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_SRC);
        let mut before = image();
        let link = |_| {
            let resource = wgpu::BindingResource::TextureView(&before);
            let group = gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
                label: None,
                layout: &layout,
                entries: &[wgpu::BindGroupEntry { binding: 0, resource }],
            });
            before = image();
            (group, before.clone())
        };
        let links = (0..length).map(link).collect();
        Ok(Self { gpu, pipeline, links })
    }
}

impl Case for Chain {
    fn frame(&mut self, clock: &mut Clock) -> Result<()> {
        // SAFETY: each pass writes every pixel, without blending.
        let load = wgpu::LoadOp::DontCare(unsafe { wgpu::LoadOpDontCare::enabled() });
        self.gpu.frame(clock, |encoder| {
            for (before, after) in &self.links {
                let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
                    color_attachments: &[attachment(after, load)],
                    ..Default::default()
                });
                pass.set_pipeline(&self.pipeline);
                pass.set_bind_group(0, before, &[]);
                pass.draw(0..3, 0..1);
            }
        })
    }

    fn check(&mut self) -> Result<()> {
        let (_, last) = &self.links[self.links.len() - 1];
        workloads::check_chain(self.links.len() as u32, &self.gpu.read(last)?)
    }
}
