//! framefuse draws on wgpu's Vulkan device into a wgpu texture, which wgpu then reads.

use anyhow::{Context, Result};
use framefuse::{
    Device, DeviceWishes, HostDevice, HostQueue, ImageDesc, RasterPipelineDesc, Renderer, Shader,
    State, vk,
};
use wgpu::hal::api::Vulkan;

const DESC: ImageDesc = ImageDesc::new(vk::Format::R8G8B8A8_UNORM, [256, 256]);
const ALBEDO: &[u8] = include_bytes!("../../../samples/examples/shaders/albedo.frag.spv");
const LIGHT: &[u8] = include_bytes!("../../../samples/examples/shaders/light.frag.spv");

/// One Vulkan device under two libraries. wgpu owns it, so framefuse's part is dropped first.
struct Shared {
    framefuse: Device,
    queue: wgpu::Queue,
    wgpu: wgpu::Device,
}

fn main() -> Result<()> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle());
    let shared = Shared::new(&pollster::block_on(instance.request_adapter(&Default::default()))?)?;
    let texture = shared.cleared_texture();
    draw(&shared.framefuse, &texture)?;

    let pixels = shared.read(&texture)?;
    assert_eq!(
        (&pixels[..4], &pixels[pixels.len() - 4..]),
        (&[0, 0, 51, 255][..], &[51, 51, 51, 255][..])
    );
    println!("wgpu has read what framefuse drew");
    Ok(())
}

fn draw(device: &Device, texture: &wgpu::Texture) -> Result<()> {
    let fullscreen = |name, spirv| {
        let shader = Shader::from_bytes(spirv)?;
        device.create_raster_pipeline(RasterPipelineDesc::fullscreen(name, &shader))
    };
    let (paint, light) = (fullscreen("paint", ALBEDO)?, fullscreen("light", LIGHT)?);
    let usage = vk::ImageUsageFlags::COLOR_ATTACHMENT | vk::ImageUsageFlags::TRANSFER_SRC;
    // SAFETY: wgpu last used the texture as a colour attachment, and keeps it until it has read it.
    let target = unsafe {
        let raw = texture.as_hal::<Vulkan>().context("not on Vulkan")?.raw_handle();
        device.wrap_image(raw, DESC, usage, State::COLOR_ATTACHMENT)?
    };

    let mut renderer = Renderer::new(device);
    let mut frame = renderer.begin_frame()?;
    let (albedo, lit) = (frame.image("albedo", DESC), frame.import_image("lit", &target));
    frame.raster("g-buffer").color(0, albedo).fullscreen(&paint, &());
    frame.raster("lighting").input(0, albedo).color(0, lit).fullscreen(&light, &0.2_f32);
    // wgpu tracks the texture too, so it goes back in the state in which wgpu left it.
    frame.export(lit, State::COLOR_ATTACHMENT);
    frame.submit()?;
    println!("{}", renderer.plan().context("a frame has run")?);
    Ok(())
}

impl Shared {
    /// Creates a device with what both libraries want, and gives it to both.
    fn new(adapter: &wgpu::Adapter) -> Result<Self> {
        let desc = wgpu::DeviceDescriptor::default();
        // SAFETY: the device is made from this adapter with all that wgpu requires. Both libraries
        // submit from this thread alone, and wgpu destroys the device after framefuse has gone.
        unsafe {
            let hal = adapter.as_hal::<Vulkan>().context("not on Vulkan")?;
            let (instance, physical) =
                (hal.shared_instance().raw_instance(), hal.raw_physical_device());
            let extensions = hal.required_device_extensions(desc.required_features);
            let names: Vec<_> = extensions.iter().map(|name| name.as_ptr()).collect();
            let mut features = hal.physical_device_features(&extensions, desc.required_features);
            let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
            let info = vk::DeviceCreateInfo::default()
                .queue_create_infos(&queues)
                .enabled_extension_names(&names);

            let mut wishes =
                DeviceWishes::new(instance, vk::API_VERSION_1_3, physical, Default::default())?;
            let info = wishes.add_to(features.add_to_device_create(info));
            let raw = instance.create_device(physical, &info, None)?;
            let (features, limits, hints) =
                (desc.required_features, &desc.required_limits, &desc.memory_hints);
            let open =
                hal.device_from_raw(raw.clone(), None, &extensions, features, limits, hints, 0, 0)?;
            let (wgpu, queue) = adapter.create_device_from_hal(open, &desc)?;

            let graphics = HostQueue::new(raw.get_device_queue(0, 0), 0);
            let host =
                HostDevice::new(instance, vk::API_VERSION_1_3, physical, &raw, &info, graphics);
            let framefuse = Device::adopt(&host)?;
            Ok(Self { framefuse, queue, wgpu })
        }
    }

    /// wgpu would zero a texture that it has not seen written, so it writes this one first.
    fn cleared_texture(&self) -> wgpu::Texture {
        let texture = self.wgpu.create_texture(&wgpu::TextureDescriptor {
            label: Some("target"),
            size: wgpu::Extent3d { width: 256, height: 256, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: wgpu::TextureFormat::Rgba8Unorm,
            usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::COPY_SRC,
            view_formats: &[],
            texture_binding_view_dimension: None,
        });
        let view = &texture.create_view(&Default::default());
        let clear = wgpu::RenderPassColorAttachment {
            view,
            depth_slice: None,
            resolve_target: None,
            ops: Default::default(),
        };
        let mut encoder = self.wgpu.create_command_encoder(&Default::default());
        encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(clear)],
            ..Default::default()
        });
        self.queue.submit([encoder.finish()]);
        texture
    }

    fn read(&self, texture: &wgpu::Texture) -> Result<Vec<u8>> {
        let buffer = &self.wgpu.create_buffer(&wgpu::BufferDescriptor {
            label: Some("pixels"),
            size: 256 * 256 * 4,
            usage: wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ,
            mapped_at_creation: false,
        });
        let layout =
            wgpu::TexelCopyBufferLayout { bytes_per_row: Some(256 * 4), ..Default::default() };
        let mut encoder = self.wgpu.create_command_encoder(&Default::default());
        encoder.copy_texture_to_buffer(
            texture.as_image_copy(),
            wgpu::TexelCopyBufferInfo { buffer, layout },
            texture.size(),
        );
        self.queue.submit([encoder.finish()]);
        buffer.map_async(wgpu::MapMode::Read, .., drop);
        self.wgpu.poll(wgpu::PollType::wait_indefinitely())?;
        Ok(buffer.get_mapped_range(..)?.to_vec())
    }
}
