//! The validation layer, as the tests set it up, notices a missing barrier.

use framefuse::{Feature, Renderer};
use framefuse_testkit::Gpu;

use crate::kit::*;

/// With local read the barrier is inside the scope; without, it is a subpass dependency, or between two scopes.
#[test]
#[should_panic(expected = "SYNC-HAZARD")]
fn the_harness_fails_when_a_barrier_is_removed() {
    // The layer does not follow the draws of shader objects.
    let gpu = Gpu::without(Feature::ShaderObjects);
    let fill = integers(&[(0, "value")]).on(&gpu);
    let copy = integers(&[(0, "in0")]).on(&gpu);
    let mut renderer = Renderer::new(&gpu);
    renderer.edit_plans(|plan| match &mut plan.steps[0].work {
        framefuse::plan::Work::Scope(scope) if scope.subpasses.len() == 2 => {
            scope.subpasses[1].barriers.clear();
            scope
                .render_pass
                .iter_mut()
                .for_each(|own| own.dependencies.retain(|own| own.to != Some(1)));
        }
        _ => plan.steps[1].barriers.iter_mut().for_each(|b| b.dependency = Default::default()),
    });
    gpu.run(&mut renderer, |frame| {
        let [a, b] = ["a", "b"].map(|name| frame.image(name, UINT));
        frame.raster("fill").color(0, a).fullscreen(&fill, &push(1, 0.0));
        frame.raster("copy").input(0, a).color(0, b).fullscreen(&copy, &push(0, 0.0));
        [frame.read_image(b)]
    });
}

#[test]
#[should_panic(expected = "SYNC-HAZARD")]
fn the_harness_fails_when_a_barrier_between_a_store_and_a_load_is_removed() {
    let gpu = Gpu::new();
    let mut renderer = Renderer::with_options(&gpu, framefuse::RendererOptions::REFERENCE);
    renderer.edit_plans(|plan| plan.steps[1].barriers.clear());
    gpu.run(&mut renderer, |frame| {
        let image = frame.image("image", UINT);
        frame.raster("store").color(0, image).clear(image, [1u32; 4]);
        frame.raster("load").color(0, image);
        [frame.read_image(image)]
    });
}

#[test]
fn the_layer_does_not_tire_of_reporting_a_hazard() {
    let gpu = Gpu::new();
    let mut renderer = Renderer::with_options(&gpu, framefuse::RendererOptions::REFERENCE);
    renderer.edit_plans(|plan| plan.steps[1].barriers.clear());
    for _ in 0..30 {
        let mut frame = renderer.begin_frame().unwrap();
        let image = frame.image("image", UINT);
        frame.raster("store").color(0, image).clear(image, [1u32; 4]);
        frame.raster("load").color(0, image).side_effects();
        drop(frame.record().unwrap());
        assert!(gpu.validation_log().unwrap().take().concat().contains("SYNC-HAZARD"));
    }
}

/// Tests follow the device's features, so one that went undetected would silence all of its own.
#[test]
fn the_features_that_each_known_driver_has_are_found() {
    use Feature::*;
    let expected: &[Feature] = match &*std::env::var("FRAMEFUSE_DRIVER").unwrap_or_default() {
        "lavapipe" => &[
            LocalRead,
            DynamicWriteMask,
            InlineSecondaries,
            PostDepthCoverage,
            RuntimeArrays,
            Bindless,
            BufferAddresses,
            IndirectCount,
            MinMaxSamplers,
            MeshShaders,
            Tessellation,
            GeometryShaders,
            RayQueries,
            Subpasses,
        ],
        "lavapipe-old" => {
            &[DynamicWriteMask, PostDepthCoverage, Tessellation, GeometryShaders, Subpasses]
        }
        "swiftshader" => &[LocalRead, Subpasses],
        _ => &[OverlappingWrites],
    };
    let mut options = framefuse_testkit::device_options();
    options.without = Default::default();
    let device = framefuse::Device::new(&options).unwrap();
    let missing = Vec::from_iter(expected.iter().filter(|&&own| !device.capabilities().has(own)));
    assert!(missing.is_empty(), "{missing:?}");
}
