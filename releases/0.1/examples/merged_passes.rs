//! Two passes that become one rendering scope.

use framefuse::vk::Format;
use framefuse::{Device, DeviceOptions, ImageDesc, RasterPipelineDesc, Renderer, Shader};

fn main() -> framefuse::Result<()> {
    let device = Device::new(&DeviceOptions::default())?;
    let fullscreen = |name, spirv| {
        let shader = Shader::from_bytes(spirv)?;
        device.create_raster_pipeline(RasterPipelineDesc::fullscreen(name, &shader))
    };
    let paint = fullscreen("paint", include_bytes!("shaders/albedo.frag.spv"))?;
    let light = fullscreen("light", include_bytes!("shaders/light.frag.spv"))?;

    let mut renderer = Renderer::new(&device);
    let mut frame = renderer.begin_frame()?;
    let desc = ImageDesc::new(Format::R8G8B8A8_UNORM, [256, 256]);
    let (albedo, lit) = (frame.image("albedo", desc), frame.image("lit", desc));

    // Both write their own location 0. The engine remaps, and "albedo" is never stored.
    frame.raster("g-buffer").color(0, albedo).fullscreen(&paint, &());
    frame.raster("lighting").input(0, albedo).color(0, lit).fullscreen(&light, &0.2_f32);
    let pixels = frame.read_image(lit);
    frame.submit()?;

    assert_eq!(pixels.wait()?[..4], [0, 0, 51, 255]);
    println!("{}", renderer.plan().expect("a frame has run"));
    Ok(())
}
