//! The `draws-10k` workload.

use anyhow::Result;
use framefuse_benches::workloads::{self, Dot, GROUPED_DOTS, PIPELINES};
use framefuse_benches::{Case, Clock};
use wgpu::{LoadOp, TextureUsages};

use super::{COLOR, Gpu, attachment};

const DEPTH: wgpu::TextureFormat = wgpu::TextureFormat::Depth32Float;

pub struct Draws {
    gpu: Gpu,
    pipelines: Vec<wgpu::RenderPipeline>,
    colors: [wgpu::TextureView; 3],
    depth: wgpu::TextureView,
}

impl Draws {
    pub fn new() -> Result<Self> {
        let gpu = Gpu::new()?;
        let module = gpu.device.create_shader_module(wgpu::include_wgsl!("draws.wgsl"));
        let layout = gpu.device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            immediate_size: size_of::<Dot>() as u32,
            ..Default::default()
        });
        let pipeline = |number: u32| {
            let depth = wgpu::DepthStencilState {
                format: DEPTH,
                depth_write_enabled: Some(true),
                depth_compare: Some(wgpu::CompareFunction::GreaterEqual),
                stencil: Default::default(),
                bias: Default::default(),
            };
            gpu.pipeline(&module, &[("PIPELINE", number.into())], 3, Some(depth), Some(&layout))
        };
        Ok(Self {
            pipelines: (0..PIPELINES).map(pipeline).collect(),
            colors: [(); 3].map(|()| gpu.image(COLOR, TextureUsages::COPY_SRC)),
            depth: gpu.image(DEPTH, TextureUsages::empty()),
            gpu,
        })
    }
}

impl Case for Draws {
    fn frame(&mut self, clock: &mut Clock) -> Result<()> {
        let clear = LoadOp::Clear(wgpu::Color::TRANSPARENT);
        let depth = wgpu::Operations { load: LoadOp::Clear(0.0), store: wgpu::StoreOp::Discard };
        self.gpu.frame(clock, |encoder| {
            let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
                color_attachments: &self.colors.each_ref().map(|view| attachment(view, clear)),
                depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                    view: &self.depth,
                    depth_ops: Some(depth),
                    stencil_ops: None,
                }),
                ..Default::default()
            });
            for (pipeline, dots) in self.pipelines.iter().zip(&*GROUPED_DOTS) {
                pass.set_pipeline(pipeline);
                for dot in dots {
                    pass.set_immediates(0, bytemuck::bytes_of(dot));
                    pass.draw(0..3, 0..1);
                }
            }
        })
    }

    fn check(&mut self) -> Result<()> {
        let [first, second, third] = self.colors.each_ref().map(|view| self.gpu.read(view));
        workloads::check_draws([&first?, &second?, &third?])
    }
}
