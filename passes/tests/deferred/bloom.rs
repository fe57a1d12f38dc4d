//! The bloom pass alone.

use framefuse::vk::Format;
use framefuse::{ImageDesc, Renderer};
use framefuse_passes::{Bloom, BloomPass};
use framefuse_testkit::Gpu;

const EDGE: usize = 64;

fn from_half(bits: u16) -> f32 {
    f32::from_bits(u32::from(bits) << 13) * 2.0_f32.powi(127 - 15)
}

#[test]
fn a_share_of_the_light_spreads_evenly_and_none_is_added() {
    let gpu = Gpu::new();
    let pass = BloomPass::new(&gpu).unwrap();
    let mut settings = Bloom::default();
    (settings.strength, settings.spread) = (0.25, 0.5);
    // Red is a spot of 2 by 2 in the middle, and green is flat.
    let in_spot = |at: usize| [at % EDGE, at / EDGE].iter().all(|axis| (31..=32).contains(axis));
    let texels: Vec<_> =
        (0..EDGE * EDGE).map(|at| [1024.0 * f32::from(in_spot(at)), 0.5, 0.0, 1.0]).collect();
    let desc = ImageDesc::new(Format::R32G32B32A32_SFLOAT, [EDGE as u32; 2]);
    let texture = gpu.create_texture("spot", desc, &texels).unwrap();

    let outcome = gpu.run(&mut Renderer::new(&gpu), |frame| {
        let light = frame.import_texture("spot", &texture);
        let bloomed = pass.add_to(frame, light, &settings).unwrap();
        [frame.read_image(bloomed)]
    });
    let found: Vec<_> = outcome.texels::<[u16; 4]>(0).iter().map(|it| it.map(from_half)).collect();
    assert!(found.iter().all(|texel| texel[1..3] == [0.5, 0.0]));
    let red = |x: usize, y: usize| found[y * EDGE + x][0];
    let close = |a: f32, b: f32| (a / b - 1.0).abs() < 0.01;

    let spread = (0..EDGE * EDGE).map(|at| found[at][0] - 0.75 * texels[at][0]).sum();
    assert!(close(spread, 0.25 * 4096.0), "{spread}");
    for x in 32..56 {
        assert!(red(x, 32) > red(x + 1, 32), "at {x}");
        assert!(close(red(x, 32), red(63 - x, 31)) && close(red(x, 32), red(32, x)), "at {x}");
    }
}
