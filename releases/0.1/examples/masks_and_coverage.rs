//! A write mask for each draw, and coverage-to-colour to find a triangle's edges.

use framefuse::vk::{ColorComponentFlags as Channels, Format};
use framefuse::{
    ClearValue, Device, DeviceOptions, Draw, DrawList, DrawOrder, ImageDesc, RasterPipelineDesc,
    Renderer, Shader,
};

const EDGE: u32 = 24;
/// A position and a colour.
const CORNERS: [[f32; 5]; 3] =
    [[0.0, -0.8, 1.0, 1.0, 1.0], [-0.8, 0.8, 1.0, 1.0, 1.0], [0.8, 0.8, 1.0, 1.0, 1.0]];

fn main() -> framefuse::Result<()> {
    let device = Device::new(&DeviceOptions::default())?;
    let vertex = Shader::from_bytes(include_bytes!("shaders/triangle.vert.spv"))?;
    let fragment = Shader::from_bytes(include_bytes!("shaders/triangle.frag.spv"))?;
    let attributes = [(0, Format::R32G32_SFLOAT, 0), (1, Format::R32G32B32_SFLOAT, 8)];
    let white =
        RasterPipelineDesc::new("white", &vertex, &fragment).vertex_buffer(0, 20, &attributes);
    let white = device.create_raster_pipeline(white)?;
    let edges = Shader::from_bytes(include_bytes!("shaders/edges.frag.spv"))?;
    let edges = device.create_raster_pipeline(RasterPipelineDesc::fullscreen("edges", &edges))?;
    let corners = device.create_static_buffer("corners", &CORNERS)?;

    // The order does not matter, so these 100 draws take two changes of mask.
    let mut list = DrawList::new(DrawOrder::Free);
    for channel in [Channels::R, Channels::G].repeat(50) {
        let draw = Draw::new(&white, 0..3).vertex_buffer(0, &corners, 0);
        list.push(&draw.write_mask(0, channel).coverage_to(1));
    }

    let mut renderer = Renderer::new(&device);
    let mut frame = renderer.begin_frame()?;
    let desc = |format| ImageDesc::new(format, [EDGE, EDGE]);
    let color = frame.image("color", desc(Format::R8G8B8A8_UNORM).with_samples(4));
    let coverage = frame.image("coverage", desc(Format::R8_UINT).with_samples(4));
    let picture = frame.image("picture", desc(Format::R8G8B8A8_UNORM));
    (frame.raster("triangles").color(0, color).coverage(1, coverage))
        .clear(color, ClearValue::Zero)
        .clear(coverage, ClearValue::Zero)
        .draws(&list);
    (frame.raster("edges in blue").input(0, coverage).color(0, color).resolve(color, picture))
        .record(|commands| commands.draw(&Draw::new(&edges, 0..3).write_mask(0, Channels::B)));
    let readback = frame.read_image(picture);
    frame.submit()?;

    let symbol = |pixel: &[u8]| match pixel {
        [_, _, 255, _] => "++",
        [255, 255, 0, 0] => "##",
        _ => "  ",
    };
    let rows = readback.wait()?.chunks(4 * EDGE as usize);
    let rows: Vec<String> = rows.map(|row| row.chunks(4).map(symbol).collect()).collect();
    println!("{}\n{:?}", rows.join("\n"), renderer.stats().state.write_masks);
    assert_eq!(rows[7].trim(), "++########++");
    Ok(())
}
