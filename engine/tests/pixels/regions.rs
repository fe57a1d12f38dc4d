//! Transfers of parts of images and buffers, and updates of what outlives a frame.

use framefuse::vk::{self, Filter, Format};
use framefuse::{ImageDesc, ImageId, Problem, Region, Renderer};
use framefuse_testkit::{Gpu, TestFrame};

use crate::kit::*;

/// An image whose texel at (x, y) is 10y + x.
fn numbered(frame: &mut TestFrame<'_, '_>) -> ImageId {
    let texels = frame.upload("texels", &picture(SIZE, |x, y| 10 * y + x));
    let image = frame.image("numbered", UINT);
    frame.transfer("number").copy_buffer_to_image(texels, image);
    image
}

#[test]
fn glyphs_go_anywhere_in_an_atlas_under_one_plan() {
    let gpu = Gpu::new();
    let (atlas, mut renderer) = (gpu.create_image("atlas", UINT).unwrap(), Renderer::new(&gpu));
    gpu.run(&mut renderer, |frame| {
        let atlas = frame.import_image("atlas", &atlas);
        frame.transfer("clear").clear_image(atlas, [0u32; 4]);
        [frame.read_image(atlas)]
    });
    let mut expected = vec![0; 64];
    for step in 0..6 {
        let places = Vec::from_iter((0..=step % 3).map(|row| [step, 2 * row + 1]));
        let outcome = gpu.run(&mut renderer, |frame| {
            let atlas = frame.import_image("atlas", &atlas);
            let glyph = frame.upload("glyph", &[0, step + 10, step + 20]);
            let regions = Vec::from_iter(places.iter().map(|&at| (4, Region::new(at, [2, 1]))));
            frame.transfer("add").copy_buffer_to_regions(glyph, atlas, &regions);
            [frame.read_image(atlas)]
        });
        for [x, y] in places {
            expected[(8 * y + x) as usize..][..2].copy_from_slice(&[step + 10, step + 20]);
        }
        assert_eq!(outcome.texels::<u32>(0), expected);
        assert_eq!(outcome.stats.compiled, step == 0);
    }
}

#[test]
fn regions_are_copied_within_an_image_blitted_and_read() {
    let gpu = Gpu::new();
    let outcome = gpu.run_every_way(|frame| {
        let (image, large) = (numbered(frame), frame.image("large", UINT));
        frame.transfer("clear").clear_image(large, [99u32; 4]);
        let zoom = [Region::new([1, 2], [2, 2]), Region::new([4, 0], [4, 4]).mirror([true, false])];
        frame.transfer("zoom").blit_regions(image, large, &[zoom], Filter::NEAREST);
        let shift = [[0, 0], [5, 6]].map(|at| Region::new(at, [3, 2]));
        frame.transfer("shift").copy_image_regions(image, image, &[shift]);
        [frame.read_image(large), frame.read_region(image, Region::new([4, 6], [3, 2]))]
    });
    let zoomed = |x, y| if x >= 4 && y < 4 { 10 * (2 + y / 2) + 2 - (x - 4) / 2 } else { 99 };
    assert_eq!(outcome.texels::<u32>(0), picture(SIZE, zoomed));
    assert_eq!(outcome.texels::<u32>(1), [64, 0, 1, 74, 10, 11]);
}

#[test]
fn texels_are_copied_to_another_format_and_between_layers_and_slices() {
    let gpu = Gpu::new();
    let outcome = gpu.run_every_way(|frame| {
        let (image, bytes) = (numbered(frame), frame.image("bytes", RGBA));
        let volume = frame.image("volume", ImageDesc::volume(Format::R32_UINT, [2, 1, 3]));
        frame.transfer("cast").copy_image(image, bytes);
        frame.transfer("clear").clear_image(volume, [9u32; 4]);
        let slice = [Region::new([3, 4], [2, 1]), Region::volume([0, 0, 1], [2, 1, 1])];
        frame.transfer("slice").copy_image_regions(image, volume, &[slice]);
        [frame.read_image(bytes), frame.read_image(volume)]
    });
    assert_eq!(outcome.texels::<u32>(0), picture(SIZE, |x, y| 10 * y + x));
    assert_eq!(outcome.texels::<u32>(1), [9, 9, 43, 44, 9, 9]);
}

#[test]
fn ranges_of_a_buffer_are_copied_and_filled() {
    let gpu = Gpu::new();
    let range = |from: u64, to: u64, words: u64| vk::BufferCopy {
        src_offset: 4 * from,
        dst_offset: 4 * to,
        size: 4 * words,
    };
    let outcome = gpu.run_every_way(|frame| {
        let (source, buffer) = (frame.upload("source", &[1u32, 2, 3]), frame.buffer("buffer", 32));
        frame.transfer("clear").fill_buffer(buffer, 0);
        frame.transfer("gather").copy_buffer_ranges(
            source,
            buffer,
            &[range(2, 0, 1), range(0, 1, 2)],
        );
        frame.transfer("repeat").copy_buffer_ranges(buffer, buffer, &[range(0, 3, 2)]);
        frame.transfer("fill").fill_buffer_range(buffer, 24, 4, 7);
        [frame.read_buffer(buffer)]
    });
    assert_eq!(outcome.texels::<u32>(0), [3, 1, 2, 3, 1, 0, 7, 0]);
}

#[test]
fn a_region_that_leaves_its_image_or_meets_its_source_is_refused_under_a_cached_plan() {
    let gpu = Gpu::new();
    let mut renderer = Renderer::new(&gpu);
    let mut copy_to = |at| {
        gpu.try_run(&mut renderer, |frame| {
            let image = numbered(frame);
            frame.transfer("copy").copy_image_regions(
                image,
                image,
                &[[[0, 0], at].map(|at| Region::new(at, [2, 2]))],
            );
            [frame.read_image(image)]
        })
    };
    copy_to([2, 0]).unwrap();
    for at in [[7, 0], [0, u32::MAX]] {
        assert!(matches!(copy_to(at).unwrap_err().problem(), Some(Problem::OutOfRange { .. })));
    }
    assert!(copy_to([1, 1]).unwrap_err().to_string().contains("must not overlap"));
}

#[test]
fn an_update_reaches_the_next_frame_and_not_the_one_before() {
    let gpu = Gpu::new();
    let texture = gpu.create_texture("texture", UINT, &[0u32; 64]).unwrap();
    let buffer = gpu.create_static_buffer("buffer", &[0u32; 4]).unwrap();
    let show = integers(&[(0, "in0")]).on(&gpu);
    let mut renderer = Renderer::new(&gpu);
    let reads = Vec::from_iter((0..4).map(|step| {
        gpu.update_texture(&texture, 0, 0, Region::new([step, step], [1, 2]), &[step + 1; 2])
            .unwrap();
        gpu.update_static_buffer(&buffer, (4 * step).into(), &[step + 1]).unwrap();
        let mut frame = renderer.begin_frame().unwrap();
        let (texture, buffer) = (
            frame.import_texture("texture", &texture),
            frame.import_static_buffer("buffer", &buffer),
        );
        let shown = frame.image("shown", UINT);
        frame.raster("show").input(0, texture).color(0, shown).fullscreen(&show, &push(0, 0.0));
        let reads = [frame.read_image(shown), frame.read_buffer(buffer)];
        frame.submit().unwrap();
        reads
    }));
    for (step, reads) in (0..).zip(reads) {
        let [texels, words] =
            reads.map(|read| bytemuck::pod_collect_to_vec::<u8, u32>(read.wait().unwrap()));
        assert_eq!(
            texels,
            picture(SIZE, |x, y| if x <= step && (x..x + 2).contains(&y) { x + 1 } else { 0 })
        );
        assert_eq!(words, picture([4, 1], |x, _| if x <= step { x + 1 } else { 0 }));
    }
    assert!(gpu.update_static_buffer(&buffer, 16, &[0u32]).is_err());
    assert!(gpu.update_texture(&texture, 0, 0, Region::new([0, 0], [2, 2]), &[0u32]).is_err());
    assert!(gpu.update_texture(&texture, 1, 0, Region::new([0, 0], [1, 1]), &[0u32]).is_err());
}
