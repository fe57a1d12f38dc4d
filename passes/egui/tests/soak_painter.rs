//! The painter while Vulkan calls fail, and over a long run.

#[path = "../../tests/soak_features/sweep.rs"]
mod sweep;

use framefuse::vk::Format;
use framefuse::{ImageDesc, Renderer};
use framefuse_egui::egui::epaint::{ImageDelta, Mesh, Primitive};
use framefuse_egui::egui::{
    ClippedPrimitive, Color32, ColorImage, Rect, TextureFilter, TextureId, TextureOptions,
    TexturesDelta, pos2,
};
use framefuse_egui::{Error, Painter};
use framefuse_testkit::heap;
use framefuse_testkit::layer::{Layer, Settings};

use crate::sweep::*;

#[global_allocator]
static HEAP: heap::Counting = heap::Counting;

fn of_engine(error: Error) -> framefuse::Error {
    match error {
        Error::Engine(error) => error,
        other => panic!("{other}"),
    }
}

/// Makes a texture, changes half of it, frees the last frame's, and checks the picture. Every other
/// texture has mips.
fn frame(renderer: &mut Renderer, painter: &mut Painter, number: u32) -> framefuse::Result<()> {
    let [id, last] = [number + 1, number].map(|id| TextureId::Managed(id.into()));
    let mips = (number % 2 == 1).then_some(TextureFilter::Nearest);
    let options = TextureOptions::NEAREST.with_mipmap_mode(mips);
    let color = Color32::from_rgb(number as u8, 7, 9);
    let whole = ImageDelta::full(ColorImage::filled([2, 1], Color32::RED), options);
    let half = ImageDelta::partial([1, 0], ColorImage::filled([1, 1], color), options);
    let textures = TexturesDelta { set: vec![(id, whole), (id, half)], free: vec![last] };
    let (mut mesh, up_to) =
        (Mesh::with_texture(id), |x| Rect::from_min_max(pos2(0.0, 0.0), pos2(x, 1.0)));
    mesh.add_rect_with_uv(up_to(2.0), up_to(1.0), Color32::WHITE);
    let quad = ClippedPrimitive { clip_rect: Rect::EVERYTHING, primitive: Primitive::Mesh(mesh) };
    painter.prepare(&textures, &[quad], 1.0).map_err(of_engine)?;

    let mut frame = renderer.begin_frame()?;
    let target = frame.image("target", ImageDesc::new(Format::R8G8B8A8_UNORM, [2, 1]));
    frame.raster("scene").color(0, target).clear(target, [0.0; 4]);
    painter.add_to(&mut frame, target).map_err(of_engine)?;
    let picture = frame.read_image(target);
    frame.submit()?;
    assert_eq!(picture.wait()?, [Color32::RED.to_array(), color.to_array()].concat());
    Ok(())
}

#[test]
fn each_call_can_fail_and_the_same_output_then_draws() {
    let layer = Layer::new(Settings::default());
    let gpu = layer.gpu();
    let failed = fail_each_call(&layer, || {
        let (mut errors, mut renderer) = (Vec::new(), Renderer::new(&gpu));
        let mut painter = retry(&mut errors, || Painter::new(&gpu).map_err(of_engine));
        for number in 0..2 {
            retry(&mut errors, || frame(&mut renderer, &mut painter, number));
        }
        errors
    });
    assert!(
        failed.is_superset(&["vkCreateImage", "vkAllocateDescriptorSets"].into()),
        "{failed:?}"
    );
    drop(gpu);
    assert_eq!((layer.live_objects(), layer.live_bytes()), Default::default());
}

#[test]
fn a_thousand_frames_that_each_replace_a_texture_hold_the_same() {
    let layer = Layer::new(Settings::default());
    let gpu = layer.gpu();
    let (mut renderer, mut painter) = (Renderer::new(&gpu), Painter::new(&gpu).unwrap());
    let mut numbers = 0..;
    assert_holds_the_same(&layer, 250, |_| {
        frame(&mut renderer, &mut painter, numbers.next().unwrap()).unwrap();
    });
}
