//! A first triangle. Give it a file name to save the picture.

use framefuse::vk::Format;
use framefuse::{Device, DeviceOptions, Draw, ImageDesc, RasterPipelineDesc, Renderer, Shader};

/// A position and a colour.
const CORNERS: [[f32; 5]; 3] =
    [[0.0, -0.8, 1.0, 0.0, 0.0], [-0.8, 0.8, 0.0, 1.0, 0.0], [0.8, 0.8, 0.0, 0.0, 1.0]];

fn main() -> anyhow::Result<()> {
    let device = Device::new(&DeviceOptions::default())?;
    let vertex = Shader::from_bytes(include_bytes!("shaders/triangle.vert.spv"))?;
    let fragment = Shader::from_bytes(include_bytes!("shaders/triangle.frag.spv"))?;
    let attributes = [(0, Format::R32G32_SFLOAT, 0), (1, Format::R32G32B32_SFLOAT, 8)];
    let desc =
        RasterPipelineDesc::new("triangle", &vertex, &fragment).vertex_buffer(0, 20, &attributes);
    let pipeline = device.create_raster_pipeline(desc)?;
    let corners = device.create_static_buffer("corners", &CORNERS)?;

    let mut renderer = Renderer::new(&device);
    let mut frame = renderer.begin_frame()?;
    let picture = frame.image("picture", ImageDesc::new(Format::R8G8B8A8_SRGB, [256, 256]));
    (frame.raster("triangle").color(0, picture).clear(picture, [0.0, 0.0, 0.0, 1.0])).record(
        |commands| commands.draw(&Draw::new(&pipeline, 0..3).vertex_buffer(0, &corners, 0)),
    );
    let readback = frame.read_image(picture);
    frame.submit()?;

    let pixels = readback.wait()?;
    let near_the_top = &pixels[(32 * 256 + 128) * 4..][..3];
    assert!(pixels[..4] == [0, 0, 0, 255] && near_the_top[0] > 240 && near_the_top[1] < 60);
    if let Some(path) = std::env::args_os().nth(1) {
        image::save_buffer(path, pixels, 256, 256, image::ColorType::Rgba8)?;
    }
    Ok(())
}
