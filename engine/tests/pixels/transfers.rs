//! Copies, blits, clears and mip generation.

use framefuse::ImageDesc;
use framefuse::vk::{Filter, Format};
use framefuse_testkit::Gpu;

use crate::kit::*;

#[test]
fn data_survives_every_kind_of_copy() {
    let gpu = Gpu::new();
    let texels = picture([8, 16], |x, y| x * 100 + y);
    let outcome = gpu.run_every_way(|frame| {
        let upload = frame.upload("upload", &texels);
        let (layers, single) =
            (frame.image("layers", UINT.with_layers(2)), frame.image("single", UINT));
        let [packed, patched] = ["packed", "patched"].map(|name| frame.buffer(name, 256));
        frame.transfer("in").copy_buffer_to_image(upload, layers);
        frame.transfer("across").copy_image(layers.layer(1), single);
        frame.transfer("out").copy_image_to_buffer(single, packed);
        frame.transfer("fill").fill_buffer(patched, 7);
        frame.transfer("patch").copy_buffer_range(packed, 4, patched, 8, 8);
        [frame.read_buffer(packed), frame.read_buffer(patched)]
    });
    assert_eq!(outcome.texels::<u32>(0), texels[64..]);
    assert_eq!(outcome.texels::<u32>(1)[..6], [7, 7, 108, 208, 7, 7]);
}

#[test]
fn mips_are_generated_and_blits_scale() {
    let gpu = Gpu::new();
    let desc = |edge| ImageDesc::new(Format::R8_UNORM, [edge, edge]);
    let outcome = gpu.run_every_way(|frame| {
        let upload = frame.upload("upload", &[0u8, 40, 80, 120]);
        let (small, chain) =
            (frame.image("small", desc(2)), frame.image("chain", desc(4).with_all_mips()));
        frame.transfer("in").copy_buffer_to_image(upload, small);
        frame.transfer("enlarge").blit(small, chain, Filter::NEAREST);
        frame.transfer("mips").generate_mips(chain);
        [frame.read_image(chain)]
    });
    let top = [0, 0, 40, 40, 0, 0, 40, 40, 80, 80, 120, 120, 80, 80, 120, 120];
    assert_eq!(outcome.bytes[0], [&top[..], &[0, 40, 80, 120], &[60]].concat());
}

#[test]
fn clears_reach_only_the_selected_layers_and_aspects() {
    let gpu = Gpu::new();
    let outcome = gpu.run_every_way(|frame| {
        let (layers, both) =
            (frame.image("layers", UINT.with_layers(3)), frame.image("both", DEPTH_STENCIL));
        frame.transfer("all").clear_image(layers, [1u32; 4]);
        frame.transfer("one").clear_image(layers.layer(1), [2u32; 4]);
        frame.transfer("both").clear_image(both, (0.25, 3));
        frame.transfer("stencil").clear_image(both.stencil(), (1.0, 9));
        [frame.read_image(layers), frame.read_image(both.depth()), frame.read_image(both.stencil())]
    });
    assert_eq!(outcome.texels::<u32>(0), picture([8, 24], |_, y| [1, 2, 1][y as usize / 8]));
    assert_eq!((outcome.flat::<f32>(1), outcome.flat::<u8>(2)), (0.25, 9));
}
