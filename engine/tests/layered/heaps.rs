//! The memory that a renderer's plans share.

use framefuse::plan::Memory;
use framefuse::vk::Format;
use framefuse::{ClearValue, ImageDesc, Renderer};
use framefuse_testkit::Gpu;
use framefuse_testkit::layer::{Arguments, Settings};

use crate::stream::logging;

#[test]
fn a_smaller_plan_with_a_stricter_alignment_gets_a_heap_that_has_it() {
    const STRICT: u64 = 64 << 10;
    let layer = logging(Settings { picky_memory: true, ..Settings::default() });
    let gpu = layer.gpu();
    // Returns the image's offset in its memory, and the alignment that it needs.
    let place = |renderer: &mut Renderer, desc| {
        gpu.run(renderer, |frame| {
            let image = frame.image("image", desc);
            frame.transfer("clear").clear_image(image, ClearValue::Zero);
            [frame.read_image(image)]
        });
        let calls = layer.take_calls();
        let found = calls.arguments().find_map(|arguments| match arguments {
            Arguments::BindMemory(own) if calls.name_of(own.resource) == Some("image") => {
                Some((own.bytes.start, own.alignment))
            }
            _ => None,
        });
        found.expect("a new plan binds its image")
    };
    // Side by side, their first heaps cannot all be aligned by luck. Each has room for the second
    // image, whose size is rounded up to its alignment.
    let mut renderers = [(); 3].map(|()| Renderer::new(&gpu));
    let lax = ImageDesc::new(Format::R32_SFLOAT, [192, 192]);
    let offsets = renderers.each_mut().map(|renderer| place(renderer, lax).0);
    assert!(offsets.iter().any(|offset| offset % STRICT != 0), "{offsets:?}");
    for renderer in &mut renderers {
        let (offset, alignment) = place(renderer, ImageDesc::new(Format::R8G8B8A8_SINT, [8, 8]));
        assert_eq!((alignment, offset % STRICT), (STRICT, 0));
    }
}

/// A plan has two such heaps only past 1 GiB, so this one is edited.
#[test]
fn two_heaps_of_one_memory_type_get_memory_of_their_own() {
    let gpu = Gpu::new();
    let mut renderer = Renderer::new(&gpu);
    renderer.edit_plans(|plan| {
        plan.heaps.push(plan.heaps[0]);
        let places = plan.resources.iter_mut().filter_map(|own| match &mut own.memory {
            Memory::Heap(place) => Some(place),
            _ => None,
        });
        places.zip(0..2).for_each(|(place, heap)| (place.heap, place.offset) = (heap, 0));
    });
    let outcome = gpu.run(&mut renderer, |frame| {
        let buffers = [1, 2].map(|value| {
            let buffer = frame.buffer("buffer", 4);
            frame.transfer("fill").fill_buffer(buffer, value);
            buffer
        });
        frame.compute("both").reads(buffers[0]).reads(buffers[1]).side_effects();
        buffers.map(|buffer| frame.read_buffer(buffer))
    });
    assert_eq!(outcome.plan.heaps.len(), 2);
    assert_eq!([0, 1].map(|at| outcome.flat::<u32>(at)), [1, 2]);
}
