//! Uploads: none is lost, a steady trickle costs nothing, and a flood takes bounded memory.

use std::collections::HashMap;

use framefuse::limits::STAGING_BYTES;
use framefuse::vk::{self, Format};
use framefuse::{Frame, ImageDesc, ImageId, RasterPipeline, Region, Renderer, Texture};
use framefuse_testkit::layer::{Arguments, Layer, Settings, Shape};

use crate::game::creations;
use crate::kit::*;
use crate::stream::logging;

/// Only a shader can read a texture.
fn copy_of<'a>(frame: &mut Frame<'a>, copy: &'a RasterPipeline, texture: &Texture) -> ImageId {
    let (from, to) =
        (frame.import_texture("texture", texture), frame.image("copy", *texture.desc()));
    frame.raster("copy").input(0, from).color(0, to).fullscreen(copy, &push(0, 0.0));
    to
}

#[test]
fn what_is_uploaded_between_recording_and_submitting_goes_with_the_next_frame() {
    let gpu = framefuse_testkit::Gpu::new();
    let copy = integers(&[(0, "in0")]).on(&gpu);
    let mut renderer = Renderer::new(&gpu);
    for carries_another in [false, true] {
        let early = carries_another.then(|| gpu.create_static_buffer("early", &[1u32]).unwrap());
        let recorded = renderer.begin_frame().unwrap().record().unwrap();
        let value = 0x5eed_0000 + u32::from(carries_another);
        let texture = gpu.create_texture("late", UINT, &[value; 64]).unwrap();
        let buffer = gpu.create_static_buffer("late", &[!value]).unwrap();
        recorded.submit().unwrap();
        let outcome = gpu.run(&mut renderer, |frame| {
            let texture = copy_of(frame, &copy, &texture);
            let buffer = frame.import_static_buffer("buffer", &buffer);
            [frame.read_image(texture), frame.read_buffer(buffer)]
        });
        assert_eq!([0, 1].map(|at| outcome.flat::<u32>(at)), [value, !value]);
        drop(early);
    }
}

fn waits(layer: &Layer) -> u64 {
    layer
        .counts()
        .into_iter()
        .filter(|(name, _)| name.contains("Wait"))
        .map(|(_, count)| count)
        .sum()
}

#[test]
fn a_frame_that_streams_compiles_nothing_creates_nothing_and_waits_for_nothing() {
    const WARM_UP: u32 = 48;
    const FRAMES: u32 = 128;
    // Staging memory then stays in use for as long as on the slowest GPU.
    let layer = Layer::new(Settings { keep_in_flight: true, ..Settings::default() });
    let gpu = layer.gpu();
    let copy = integers(&[(0, "in0")]).on(&gpu);
    let desc = |size| ImageDesc::new(Format::R32_UINT, size);
    let texture = gpu.create_texture("tiles", desc([64, 64]), &[0u32; 64 * 64]).unwrap();
    let buffer = gpu.create_static_buffer("words", &[0u32; 16]).unwrap();
    // Column n holds what frame n found in the texture, and in the buffer.
    let log = gpu.create_image("log", desc([FRAMES, 2])).unwrap();
    let mut renderer = Renderer::new(&gpu);
    let mut created = 0;
    for number in 0..FRAMES {
        if number == WARM_UP {
            created = creations(&layer);
        }
        let mut frame = renderer.begin_frame().unwrap();
        // Beginning a frame waits for an old one, to bound those in flight. Nothing else may.
        let before = (waits(&layer), layer.count("vkQueueSubmit2"));
        let (corner, offset) = ([number % 31, number % 29], u64::from(number % 16 * 4));
        gpu.update_texture(
            &texture,
            0,
            0,
            Region::new(corner, [32, 32]),
            &[1000 + number; 32 * 32],
        )
        .unwrap();
        gpu.update_static_buffer(&buffer, offset, &[2000 + number]).unwrap();

        let tiles = copy_of(&mut frame, &copy, &texture);
        let (words, log) =
            (frame.import_static_buffer("words", &buffer), frame.import_image("log", &log));
        let texel = |at| Region::new(at, [1, 1]);
        frame.transfer("texel").copy_image_regions(
            tiles,
            log,
            &[[texel(corner), texel([number, 0])]],
        );
        frame.transfer("word").copy_buffer_to_regions(words, log, &[(offset, texel([number, 1]))]);
        frame.submit().unwrap();
        assert_eq!((waits(&layer), layer.count("vkQueueSubmit2")), (before.0, before.1 + 1));
        // The log's first state differs from the one in which frames leave it.
        assert_eq!(renderer.stats().compiled, number < 2, "frame {number}");
    }
    assert_eq!(creations(&layer), created);

    let outcome = gpu.run(&mut renderer, |frame| {
        let log = frame.import_image("log", &log);
        [frame.read_image(log)]
    });
    assert_eq!(outcome.texels::<u32>(0), picture([FRAMES, 2], |x, y| 1000 * (y + 1) + x));
}

#[test]
fn textures_come_and_go_with_no_plan_no_wait_and_narrow_barriers() {
    let layer = Layer::new(Settings { log: true, keep_in_flight: true, ..Settings::default() });
    let gpu = layer.gpu();
    let (copy, mut renderer) = (integers(&[(0, "in0")]).on(&gpu), Renderer::new(&gpu));
    let mut copies = Vec::new();
    for number in 0..24u32 {
        let mut frame = renderer.begin_frame().unwrap();
        let before = (waits(&layer), layer.count("vkQueueSubmit2"));
        let texture = gpu.create_texture("tile", UINT, &[number; 64]).unwrap();
        let image = copy_of(&mut frame, &copy, &texture);
        copies.push(frame.read_image(image));
        drop(texture);
        frame.submit().unwrap();
        assert_eq!((waits(&layer), layer.count("vkQueueSubmit2")), (before.0, before.1 + 1));
        assert_eq!(renderer.stats().compiled, number == 0);
    }
    for (number, copy) in (0u32..).zip(copies) {
        assert_eq!(copy.wait().unwrap(), bytemuck::bytes_of(&[number; 64]));
    }
    let calls = layer.take_calls();
    let mut finishing = 0;
    for call in calls.arguments() {
        let Arguments::Barriers(barriers) = call else { continue };
        for barrier in
            barriers.iter().filter(|own| own.layouts[0] == vk::ImageLayout::TRANSFER_DST_OPTIMAL)
        {
            let accesses =
                [vk::AccessFlags2::TRANSFER_WRITE, vk::AccessFlags2::SHADER_SAMPLED_READ];
            assert_eq!(barrier.access, accesses);
            assert!(
                barrier
                    .stages
                    .iter()
                    .all(|own| !own.contains(vk::PipelineStageFlags2::ALL_COMMANDS))
            );
            finishing += 1;
        }
    }
    assert_eq!(finishing, 24);
}

#[test]
fn a_flush_runs_the_uploads_and_a_frame_that_would_undo_an_update_is_refused() {
    let layer = Layer::new(Settings::default());
    let gpu = layer.gpu();
    let buffer = gpu.create_static_buffer("word", &[1u32]).unwrap();
    gpu.flush_uploads().unwrap();
    assert_eq!(["vkCmdCopyBuffer", "vkQueueSubmit2"].map(|name| layer.count(name)), [1, 1]);

    let [mut first, mut second] = [(); 2].map(|()| Renderer::new(&gpu));
    gpu.update_static_buffer(&buffer, 0, &[2u32]).unwrap();
    let stale = first.begin_frame().unwrap().record().unwrap();
    gpu.update_static_buffer(&buffer, 0, &[3u32]).unwrap();
    second.begin_frame().unwrap().submit().unwrap();
    assert!(stale.submit().unwrap_err().to_string().contains("in the order recorded"));
    let outcome = gpu.run(&mut second, |frame| {
        let buffer = frame.import_static_buffer("word", &buffer);
        [frame.read_buffer(buffer)]
    });
    assert_eq!(outcome.flat::<u32>(0), 3);
}

#[test]
fn a_load_of_four_times_the_limit_stays_within_it_and_arrives_whole() {
    const SIDE: u32 = 2048;
    let layer = logging(Settings::default());
    let gpu = layer.gpu();
    let copy = integers(&[(0, "in0")]).on(&gpu);
    let mut words = vec![0u32; (SIDE * SIDE) as usize];
    let texture =
        gpu.create_texture("level", ImageDesc::new(Format::R32_UINT, [SIDE; 2]), &words).unwrap();
    let buffer = gpu.create_static_buffer("level", &words).unwrap();
    let rounds = 4 * STAGING_BYTES / (2 * buffer.bytes());
    for round in 0..rounds as u32 {
        (0..SIDE).for_each(|row| words[(row * SIDE + row) as usize] = round * SIDE + row);
        gpu.update_texture(&texture, 0, 0, Region::new([0, 0], [SIDE; 2]), &words).unwrap();
        gpu.update_static_buffer(&buffer, 0, &words).unwrap();
    }

    let (mut staging, mut most) = (HashMap::new(), 0);
    for arguments in layer.take_calls().arguments() {
        match *arguments {
            Arguments::Resource { handle, shape: Shape::Buffer { bytes, usage }, .. }
                if usage == vk::BufferUsageFlags::TRANSFER_SRC =>
            {
                staging.insert(handle, bytes);
                most = most.max(staging.values().sum());
            }
            Arguments::Destroy(handle) => _ = staging.remove(&handle),
            _ => {}
        }
    }
    assert!((STAGING_BYTES / 2..=STAGING_BYTES).contains(&most), "{most} bytes");

    let outcome = gpu.run(&mut Renderer::new(&gpu), |frame| {
        let texture = copy_of(frame, &copy, &texture);
        let buffer = frame.import_static_buffer("buffer", &buffer);
        [frame.read_image(texture), frame.read_buffer(buffer)]
    });
    assert!(outcome.bytes.iter().all(|bytes| bytes == bytemuck::cast_slice::<_, u8>(&words)));
}
