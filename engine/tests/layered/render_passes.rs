//! Scopes as render pass objects: who joins them, and what they cost from frame to frame.

use std::sync::Arc;

use framefuse::vk::ObjectType;
use framefuse::{Feature, Image, Plan, RasterPipeline, Renderer, limits};
use framefuse_testkit::layer::{Arguments, Layer, Settings};
use framefuse_testkit::{Gpu, ViolationKind, check_plan, check_stream, heap};

use crate::game::{Game, creations};
use crate::kit::*;
use crate::steady::InTurn;

/// It has subpasses even if the run masks them.
fn without_local_read(layer: &Layer) -> Gpu {
    let mut options = layer.device_options();
    options.without = options.without.with(Feature::LocalRead).without(Feature::Subpasses);
    Gpu::with_options(&options)
}

/// The passes of each scope, and whether it is a render pass object.
fn shapes(plan: &Plan) -> Vec<(usize, bool)> {
    plan.scopes().map(|scope| (scope.subpasses.len(), scope.render_pass.is_some())).collect()
}

fn pipelines(gpu: &Gpu) -> [RasterPipeline; 2] {
    ["value", "in0 + value"].map(|text| integers(&[(0, text)]).on(gpu))
}

fn draw_to(renderer: &mut Renderer, [fill, add]: &[RasterPipeline; 2], target: &Image) {
    let mut frame = renderer.begin_frame().unwrap();
    let (first, target) = (frame.image("first", UINT), frame.import_image("target", target));
    frame.raster("fill").color(0, first).fullscreen(fill, &push(1, 0.0));
    frame.raster("add").input(0, first).color(0, target).fullscreen(add, &push(2, 0.0));
    frame.submit().unwrap();
}

#[test]
fn a_callback_joins_only_if_it_allows_that() {
    let layer = Layer::new(Settings::default());
    let gpu = without_local_read(&layer);
    let [fill, add] = pipelines(&gpu);
    let mut merged = None;
    for (allows, expected) in [(true, &[(3, true)][..]), (false, &[(2, true), (1, false)])] {
        let outcome = gpu.run_every_way(|frame| {
            let [a, b, c] = ["a", "b", "c"].map(|name| frame.image(name, UINT));
            frame.raster("fill").color(0, a).fullscreen(&fill, &push(1, 0.0));
            frame.raster("add").input(0, a).color(0, b).fullscreen(&add, &push(20, 0.0));
            let pass = frame.raster("callback").input(0, b).color(0, c);
            let pass = if allows { pass.allow_render_pass() } else { pass };
            pass.record(|commands| commands.fullscreen(&add, &push(300, 0.0)));
            [frame.read_image(c)]
        });
        assert_eq!((outcome.flat::<u32>(0), &shapes(&outcome.plan)[..]), (321, expected));
        // The checker objects if it is let in.
        let mut plan = merged.get_or_insert(outcome.plan.clone()).clone();
        plan.declaration = outcome.plan.declaration;
        let verdict = check_plan(&plan, gpu.capabilities()).err().map(|own| own.kind);
        assert_eq!(verdict, (!allows).then_some(ViolationKind::IllegalScope));
    }
}

#[test]
fn a_steady_frame_creates_and_allocates_nothing_though_its_targets_alternate() {
    let layer = Layer::new(Settings::default());
    let gpu = without_local_read(&layer);
    let (mut game, pipelines) = (Game::new(&gpu), pipelines(&gpu));
    let targets = [(); 3].map(|()| gpu.create_image("target", UINT).unwrap());
    for (threads, alternates) in [(1, false), (3, false), (1, true), (3, true)] {
        let mut renderer = Renderer::new(&gpu);
        renderer.set_job_system(Arc::new(InTurn));
        (renderer.options_mut().threads, renderer.options_mut().draws_per_thread) = (threads, 1);
        let mut frames = |renderer: &mut Renderer| {
            for number in 0..12 {
                match alternates {
                    true => draw_to(renderer, &pipelines, &targets[number as usize % 3]),
                    false => game.frame(renderer, number, SIZE, true),
                }
                assert!(renderer.plan().unwrap().scopes().all(|own| own.render_pass.is_some()));
            }
        };
        frames(&mut renderer);
        let (created, allocated) = (creations(&layer), heap::allocations());
        frames(&mut renderer);
        assert_eq!((heap::allocations(), creations(&layer)), (allocated, created));
        assert_eq!(shapes(renderer.plan().unwrap()), [(if alternates { 2 } else { 3 }, true)]);
    }
}

#[test]
fn a_resize_builds_a_framebuffer_and_no_pipeline() {
    let layer = Layer::new(Settings::default());
    let gpu = without_local_read(&layer);
    let (mut game, mut renderer) = (Game::new(&gpu), Renderer::new(&gpu));
    let counts =
        || ["vkCreateGraphicsPipelines", "vkCreateFramebuffer"].map(|own| layer.count(own));
    game.frame(&mut renderer, 0, SIZE, true);
    let [pipelines, framebuffers] = counts();
    game.frame(&mut renderer, 1, [33, 17], true);
    assert_eq!(counts(), [pipelines, framebuffers + 1]);
}

#[test]
fn a_scope_keeps_sixteen_framebuffers_and_frees_none_in_flight() {
    let layer = Layer::new(Settings { log: true, keep_in_flight: true, ..Settings::default() });
    let gpu = without_local_read(&layer);
    let (pipelines, mut renderer) = (pipelines(&gpu), Renderer::new(&gpu));
    for _ in 0..40 {
        draw_to(&mut renderer, &pipelines, &gpu.create_image("target", UINT).unwrap());
    }
    let live = layer.live_objects()[&ObjectType::FRAMEBUFFER];
    let in_flight = renderer.options().frames_in_flight as i64;
    assert!((16..=17 + in_flight).contains(&live), "{live}");
    assert_eq!(["vkCreateRenderPass2", "vkCreateFramebuffer"].map(|own| layer.count(own)), [1, 40]);
    check_stream(&layer.take_calls(), gpu.capabilities()).unwrap();
}

#[test]
fn the_stream_checker_follows_dependencies_layouts_and_inputs() {
    let layer = Layer::new(Settings { log: true, ..Settings::default() });
    let gpu = without_local_read(&layer);
    draw_to(&mut Renderer::new(&gpu), &pipelines(&gpu), &gpu.create_image("target", UINT).unwrap());
    let calls = layer.take_calls();
    let verdict = |spoil: fn(&mut framefuse_testkit::layer::RenderPass)| {
        let mut calls = calls.to_vec();
        for call in &mut calls {
            if let Arguments::RenderPass(own) = &mut call.arguments {
                spoil(own);
            }
        }
        check_stream(&calls.into_iter().collect(), gpu.capabilities()).err().map(|own| own.kind)
    };
    assert_eq!(verdict(|_| {}), None);
    let no_order = verdict(|own| own.dependencies.retain(|own| own.0 != [0, 1]));
    assert_eq!(no_order, Some(ViolationKind::WriteAfterWrite));
    let general = verdict(|own| own.layouts[0][0] = [framefuse::vk::ImageLayout::GENERAL; 2]);
    assert_eq!(general, Some(ViolationKind::WrongLayout));
    assert_eq!(verdict(|own| own.subpasses[1].inputs.clear()), Some(ViolationKind::IllegalMap));
}

#[test]
fn a_longer_chain_than_one_render_pass_holds_is_split() {
    let layer = Layer::new(Settings::default());
    let gpu = without_local_read(&layer);
    let ([fill, add], passes) = (pipelines(&gpu), limits::MAX_SUBPASSES + 6);
    let outcome = gpu.run(&mut Renderer::new(&gpu), |frame| {
        let images = ["a", "b"].map(|name| frame.image(name, UINT));
        frame.raster("fill").color(0, images[0]).fullscreen(&fill, &push(1, 0.0));
        for at in 1..passes {
            let pass = frame.raster("add").input(0, images[1 - at % 2]).color(0, images[at % 2]);
            pass.fullscreen(&add, &push(1, 0.0));
        }
        [frame.read_image(images[1 - passes % 2])]
    });
    assert_eq!(outcome.flat::<u32>(0), passes as u32);
    let shapes = shapes(&outcome.plan);
    assert!(
        shapes.len() == 2 && shapes.iter().all(|own| own.0 <= limits::MAX_SUBPASSES && own.1),
        "{shapes:?}"
    );
}
