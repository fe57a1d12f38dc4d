//! wgpu on its Vulkan back end, with bind groups built beforehand and no optional validation.

mod chain;
mod draws;

use anyhow::{Context, Result};
use framefuse_benches::workloads::EDGE;
use framefuse_benches::{Clock, Entry};
use wgpu::{TextureFormat, TextureUsages};

const COLOR: TextureFormat = TextureFormat::R32Uint;
const EXTENT: wgpu::Extent3d =
    wgpu::Extent3d { width: EDGE, height: EDGE, depth_or_array_layers: 1 };

pub fn entries() -> Vec<Entry> {
    crate::frame_entries("wgpu", chain::Chain::new, draws::Draws::new)
}

struct Gpu {
    device: wgpu::Device,
    queue: wgpu::Queue,
}

impl Gpu {
    fn new() -> Result<Self> {
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor {
            flags: wgpu::InstanceFlags::DISCARD_HAL_LABELS,
            ..wgpu::InstanceDescriptor::new_without_display_handle()
        });
        let adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::VULKAN));
        let adapter = crate::same_device(adapters, |adapter| adapter.get_info().name)?;
        let (device, queue) =
            pollster::block_on(adapter.request_device(&wgpu::DeviceDescriptor {
                required_features: wgpu::Features::IMMEDIATES,
                required_limits: wgpu::Limits { max_immediate_size: 16, ..Default::default() },
                ..Default::default()
            }))?;
        Ok(Self { device, queue })
    }

    /// An attachment, which wgpu zeroes before it is first read.
    fn image(&self, format: TextureFormat, usage: TextureUsages) -> wgpu::TextureView {
        let texture = self.device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: EXTENT,
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage: usage | TextureUsages::RENDER_ATTACHMENT,
            view_formats: &[],
            texture_binding_view_dimension: None,
        });
        texture.create_view(&Default::default())
    }

    fn pipeline(
        &self,
        module: &wgpu::ShaderModule,
        constants: &[(&str, f64)],
        colors: usize,
        depth_stencil: Option<wgpu::DepthStencilState>,
        layout: Option<&wgpu::PipelineLayout>,
    ) -> wgpu::RenderPipeline {
        let options = wgpu::PipelineCompilationOptions { constants, ..Default::default() };
        self.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: None,
            layout,
            vertex: wgpu::VertexState {
                module,
                entry_point: None,
                compilation_options: options.clone(),
                buffers: &[],
            },
            primitive: Default::default(),
            depth_stencil,
            multisample: Default::default(),
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: None,
                compilation_options: options,
                targets: &vec![Some(COLOR.into()); colors],
            }),
            multiview_mask: None,
            cache: None,
        })
    }

    fn frame(
        &self,
        clock: &mut Clock,
        encode: impl FnOnce(&mut wgpu::CommandEncoder),
    ) -> Result<()> {
        // wgpu makes its Vulkan calls in `finish`.
        let commands = clock.record(|| {
            let mut encoder = self.device.create_command_encoder(&Default::default());
            encode(&mut encoder);
            encoder.finish()
        });
        clock.submit(|| self.queue.submit([commands]));
        // `poll` would both wait and clean up, so Vulkan does the waiting.
        // SAFETY: nothing is destroyed through the raw device, and no other thread uses its queue.
        unsafe {
            let raw = self.device.as_hal::<wgpu::hal::api::Vulkan>().context("not on Vulkan")?;
            raw.raw_device().device_wait_idle()?;
        }
        clock.clean_up(|| self.device.poll(wgpu::PollType::Poll))?;
        Ok(())
    }

    fn read(&self, image: &wgpu::TextureView) -> Result<Vec<u32>> {
        let pitch = wgpu::COPY_BYTES_PER_ROW_ALIGNMENT;
        let buffer = self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: (pitch * EDGE).into(),
            usage: wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ,
            mapped_at_creation: false,
        });
        let layout =
            wgpu::TexelCopyBufferLayout { bytes_per_row: Some(pitch), ..Default::default() };
        self.frame(&mut Clock::default(), |encoder| {
            let destination = wgpu::TexelCopyBufferInfo { buffer: &buffer, layout };
            encoder.copy_texture_to_buffer(image.texture().as_image_copy(), destination, EXTENT);
        })?;
        // If mapping fails, so does `get_mapped_range`.
        buffer.map_async(wgpu::MapMode::Read, .., drop);
        self.device.poll(wgpu::PollType::wait_indefinitely())?;
        let bytes = buffer.get_mapped_range(..)?;
        let rows = bytes.chunks(pitch as usize).map(bytemuck::cast_slice::<u8, u32>);
        Ok(rows.flat_map(|row| &row[..EDGE as usize]).copied().collect())
    }
}

fn attachment(
    view: &wgpu::TextureView,
    load: wgpu::LoadOp<wgpu::Color>,
) -> Option<wgpu::RenderPassColorAttachment<'_>> {
    let ops = wgpu::Operations { load, store: wgpu::StoreOp::Store };
    Some(wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops })
}
