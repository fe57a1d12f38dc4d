//! Lazily allocated memory.

use framefuse::vk::CompareOp;
use framefuse::{Feature, Renderer};
use framefuse_testkit::layer::{Arguments, Binding, Settings};

use crate::kit::*;
use crate::stream::logging;

#[test]
fn lazy_memory_is_bound_to_exactly_the_attachments_that_stay_in_one_scope() {
    for lazy_memory in [true, false] {
        let layer = logging(Settings { lazy_memory, ..Settings::default() });
        let gpu = layer.gpu();
        let masked = framefuse_testkit::device_options().without.contains(Feature::LazyMemory);
        assert_eq!(gpu.has(Feature::LazyMemory), lazy_memory && !masked);
        let fill = integers(&[(0, "x"), (1, "y")]).depth(CompareOp::LESS).on(&gpu);
        let light = integers(&[(0, "in0 * 10 + in1")]).on(&gpu);
        let outcome = gpu.run(&mut Renderer::new(&gpu), |frame| {
            let [passing, kept, lit] =
                ["passing", "kept", "lit"].map(|name| frame.image(name, UINT));
            let depth = frame.image("depth", DEPTH);
            (frame.raster("fill").color(0, passing).color(1, kept).depth(depth).clear(depth, 1.0))
                .fullscreen(&fill, &push(0, 0.5));
            (frame.raster("light").input(0, passing).input(1, kept).color(0, lit))
                .fullscreen(&light, &push(0, 0.0));
            [lit, kept].map(|image| frame.read_image(image))
        });
        assert_eq!(outcome.texels::<u32>(0), picture(SIZE, |x, y| x * 10 + y));

        let calls = layer.take_calls();
        let mut bound = Vec::new();
        for arguments in calls.arguments() {
            if let &Arguments::BindMemory(Binding { resource, transient, lazy, .. }) = arguments {
                assert_eq!(lazy, transient && gpu.has(Feature::LazyMemory));
                bound.push((calls.name_of(resource).unwrap(), transient));
            }
        }
        bound.retain(|(name, _)| *name != "read-back");
        bound.sort_unstable();
        let merged = gpu.merges_with(Feature::LocalRead);
        assert_eq!(bound, [("depth", true), ("kept", false), ("lit", false), ("passing", merged)]);
    }
}
