//! Programmable blending, views, texel buffers, overlapping uses, regions, slices and zero fills.

use framefuse::plan::{Feedback, InputMode, LoadReason, StoreReason};
use framefuse::vk::{self, Format, ImageLayout as Layout};
use framefuse::{Feature, Graph, ImageDesc, ImageId, Plan};
use framefuse::{Region, Sampler};
use framefuse_testkit::ViolationKind::*;

use crate::samples::Sample;
use crate::trial::scope_mut;

const RGBA: ImageDesc = ImageDesc::new(Format::R8G8B8A8_UNORM, [64, 64]);
const NEAREST: Sampler = Sampler::NEAREST;

/// An accepted plan for a desktop that has `RasterOrder`, unless that is among what it `lacks`.
#[track_caller]
fn accepted(lacks: &[Feature], declare: impl FnOnce(&mut Graph, ImageId)) -> Sample {
    Sample::accepted(
        |all| lacks.iter().fold(all.with(Feature::RasterOrder), |left, &own| left.without(own)),
        declare,
    )
}

fn step_of(plan: &Plan, name: &str) -> usize {
    let is_it = |pass| plan.declaration.pass_name(pass) == name;
    plan.steps.iter().position(|step| step.passes().any(is_it)).unwrap()
}

fn blending(graph: &mut Graph, screen: ImageId) {
    let [lit, spare] = ["lit", "spare"].map(|name| graph.image(name, RGBA));
    graph.raster("under").color(0, lit);
    graph.raster("blend").input(0, lit).color(0, lit).color(1, spare);
    graph.raster("over").color(0, lit);
    graph.raster("show").sampled(0, lit, NEAREST).color(0, screen);
}

#[test]
fn programmable_blending_needs_an_order_that_the_device_has() {
    let mut sample = accepted(&[], blending);
    assert_eq!(scope_mut(&mut sample.plan, 0).subpasses[1].feedback, Some(Feedback::RasterOrder));
    for (at, feedback) in [(1, None), (1, Some(Feedback::Copies)), (0, Some(Feedback::Barriers))] {
        sample
            .rejects(&[IllegalScope], |plan| scope_mut(plan, 0).subpasses[at].feedback = feedback);
    }
    let sample = accepted(&[Feature::RasterOrder], blending);
    sample.rejects(&[MissingFeature], |plan| {
        scope_mut(plan, 0).subpasses[1].feedback = Some(Feedback::RasterOrder)
    });
    // The barriers before the draws do nothing for the pass after them.
    sample.rejects(&[WriteAfterRead], |plan| scope_mut(plan, 0).subpasses[2].barriers.clear());
    sample.rejects(&[IllegalScope], |plan| {
        let scope = scope_mut(plan, 0);
        scope.subpasses[1].feedback = Some(Feedback::Copies);
        scope.subpasses[1].inputs = InputMode::Fetched;
    });
}

#[test]
fn a_pass_that_blends_sees_its_own_clear_in_the_middle_of_a_scope() {
    let sample = accepted(&[Feature::RasterOrder], |graph, screen| {
        let lit = graph.image("lit", RGBA);
        graph.raster("under").color(0, lit);
        graph.raster("keep").input(0, lit).color(0, screen);
        graph.raster("blend").input(0, lit).color(0, lit).clear(lit, [0.0; 4]).color(1, screen);
    });
    sample.rejects(&[WrongContents], |plan| scope_mut(plan, 0).subpasses[2].clears.clear());
}

#[test]
fn blending_through_copies_needs_their_usage_and_every_store() {
    let sample = accepted(&[Feature::RasterOrder, Feature::LocalRead], blending);
    let (step, lit) = (step_of(&sample.plan, "blend"), sample.resource("lit").index());
    sample.rejects(&[MissingUsage], |plan| {
        plan.resources[lit].image_usage &= !vk::ImageUsageFlags::TRANSFER_SRC
    });
    for at in 0..2 {
        sample.rejects(&[Discarded], |plan| {
            scope_mut(plan, step).attachments[at].store = StoreReason::Unread
        });
    }
    sample.rejects(&[MissingFeature], |plan| {
        let subpass = &mut scope_mut(plan, step).subpasses[0];
        (subpass.feedback, subpass.inputs) = (Some(Feedback::Barriers), InputMode::Local);
    });
}

#[test]
fn an_attachment_has_the_format_that_its_pass_names() {
    let sample = accepted(&[], |graph, screen| {
        let lit = graph.image("lit", RGBA);
        graph.raster("draw").color(0, lit.view_format(Format::R8G8B8A8_SRGB));
        graph.raster("show").input(0, lit).color(0, screen);
    });
    for (step, format) in [(0, RGBA.format), (0, Format::R32_UINT), (1, Format::R8G8B8A8_SRGB)] {
        sample.rejects(&[IllegalView], |plan| scope_mut(plan, step).attachments[0].format = format);
    }
}

#[test]
fn two_layers_of_one_image_are_cleared_each_in_its_own_format() {
    let sample = accepted(&[], |graph, screen| {
        let both = graph.image("both", RGBA.with_layers(2));
        let (floats, integers) = (both.layer(0), both.layer(1).view_format(Format::R8G8B8A8_UINT));
        let pass = graph.raster("clear").color(0, floats).color(1, integers);
        pass.clear(floats, [0.5; 4]).clear(integers, [7u32; 4]);
        graph.raster("show").sampled(0, both, NEAREST).color(0, screen);
    });
    sample.rejects(&[IllegalView], |plan| scope_mut(plan, 0).attachments[1].format = RGBA.format);
}

#[test]
fn texel_buffers_and_unbound_reads_need_their_usage_and_their_barriers() {
    use vk::BufferUsageFlags as Usage;
    let sample = accepted(&[], |graph, screen| {
        let (texels, words) = (graph.buffer("texels", 256), graph.buffer("words", 256));
        let image = graph.image("image", RGBA);
        graph.transfer("fill").fill_buffer(words, 0);
        graph
            .compute("make")
            .storage_write(0, texels.texels(Format::R32_UINT))
            .storage_write(1, image);
        (graph.raster("show").texel_buffer(0, texels, Format::R32_UINT))
            .reads(words)
            .reads(image)
            .color(0, screen);
    });
    let [texels, words, image] = ["texels", "words", "image"].map(|name| sample.resource(name));
    for (buffer, flag) in [
        (texels, Usage::UNIFORM_TEXEL_BUFFER),
        (texels, Usage::STORAGE_TEXEL_BUFFER),
        (words, Usage::STORAGE_BUFFER),
    ] {
        sample
            .rejects(&[MissingUsage], |plan| plan.resources[buffer.index()].buffer_usage &= !flag);
    }
    sample.rejects(&[MissingUsage], |plan| {
        plan.resources[image.index()].image_usage &= !vk::ImageUsageFlags::SAMPLED
    });
    let step = step_of(&sample.plan, "show");
    for resource in [texels, words, image] {
        sample.rejects(&[ReadAfterWrite], |plan| {
            let barriers = plan.steps[step].barriers.iter_mut().filter(|b| b.resource == resource);
            barriers.for_each(|b| b.dependency.dst_access = vk::AccessFlags2::UNIFORM_READ);
        });
    }
}

#[test]
fn overlapping_uses_are_in_the_general_layout_and_regions_keep_the_rest() {
    let halves = [[0, 0], [32, 0]].map(|offset| Region::new(offset, [32, 64]));
    let sample = accepted(&[], |graph, screen| {
        let image = graph.image("image", RGBA);
        graph.raster("draw").color(0, image);
        graph.compute("both").sampled(0, image, NEAREST).storage_write(1, image);
        graph.transfer("in place").copy_image_regions(image, image, &[halves]);
        graph.raster("under").color(0, screen).sampled(0, image, NEAREST);
        graph.transfer("patch").copy_image_regions(image, screen, &[halves]);
    });
    let image = sample.resource("image");
    for (name, layout) in
        [("both", Layout::SHADER_READ_ONLY_OPTIMAL), ("in place", Layout::TRANSFER_DST_OPTIMAL)]
    {
        let step = step_of(&sample.plan, name);
        sample.rejects(&[WrongLayout], |plan| {
            let barriers = plan.steps[step].barriers.iter_mut().filter(|b| b.resource == image);
            barriers.for_each(|barrier| barrier.new_layout = layout);
        });
    }
    let step = step_of(&sample.plan, "patch");
    sample.rejects(&[Discarded], |plan| {
        let barriers = plan.steps[step].barriers.iter_mut().filter(|b| b.resource != image);
        barriers.for_each(|barrier| barrier.old_layout = Layout::UNDEFINED);
    });
}

fn slices(graph: &mut Graph, screen: ImageId) {
    let volume = graph.image("volume", ImageDesc::volume(RGBA.format, [64, 64, 4]));
    graph.raster("near").color(0, volume.layer(1));
    graph.raster("far").color(0, volume.layer(2)).clear(volume.layer(2), [0.0; 4]);
    graph.raster("show").sampled(0, volume, NEAREST).color(0, screen);
}

#[test]
fn slices_have_their_own_contents_and_one_layout() {
    let sample = accepted(&[], slices);
    let far = step_of(&sample.plan, "far");
    sample
        .rejects(&[IllegalScope], |plan| scope_mut(plan, far).attachments[0].range.first_layer = 4);
    sample.rejects(&[IllegalBarrier], |plan| plan.steps[far].barriers[0].range.first_layer = 2);
    sample.rejects(&[Discarded], |plan| plan.steps[far].barriers[0].old_layout = Layout::UNDEFINED);
}

#[test]
fn a_zero_fill_must_run() {
    let layers = |graph: &mut Graph, screen| {
        let array = graph.image("array", RGBA.with_layers(3));
        graph.raster("draw").color(0, array.layer(0));
        graph.raster("show").sampled(0, array, NEAREST).color(0, screen);
    };
    for sample in [accepted(&[], layers), accepted(&[], slices)] {
        let step = step_of(&sample.plan, "zero what is unwritten");
        sample.rejects(&[Discarded, WrongContents], |plan| {
            // The layouts are mended, so only the contents tell.
            let fill = plan.steps.remove(step);
            plan.culled.extend(fill.passes());
            plan.batches[0].steps.pop();
            let next = plan.steps[step..].iter_mut().flat_map(|step| &mut step.barriers);
            for barrier in next.filter(|own| own.old_layout == Layout::TRANSFER_DST_OPTIMAL) {
                barrier.old_layout = Layout::UNDEFINED;
                barrier.dependency.src_stages = vk::PipelineStageFlags2::ALL_COMMANDS;
                barrier.dependency.src_access = vk::AccessFlags2::MEMORY_WRITE;
            }
        });
    }
}

#[test]
fn an_attachment_keeps_what_lies_outside_the_area() {
    let sample = accepted(&[], |graph, screen| {
        let small = graph.image("small", ImageDesc::new(RGBA.format, [32, 32]));
        graph.raster("under").color(0, screen);
        (graph.raster("corner").color(0, screen).color(1, small).area([0, 0], [32, 32]))
            .clear(screen, [0.0; 4]);
    });
    let (step, screen) = (step_of(&sample.plan, "corner"), sample.resource("screen"));
    sample.rejects(&[IllegalScope], |plan| scope_mut(plan, step).area.extent.width = 64);
    sample.rejects(&[Discarded], |plan| {
        let barriers = plan.steps[step].barriers.iter_mut().filter(|b| b.resource == screen);
        barriers.for_each(|barrier| barrier.old_layout = Layout::UNDEFINED);
    });
    sample.rejects(&[Discarded, WrongContents], |plan| {
        scope_mut(plan, step).attachments.iter_mut().for_each(|own| own.load = LoadReason::Empty)
    });
}

#[test]
fn a_second_source_needs_attachment_index_zero() {
    let sample = accepted(&[], |graph, screen| {
        let first = graph.image("first", RGBA);
        graph.raster("draw").color(0, first);
        graph.raster("blend").input(0, first).color(0, screen).dual_source();
    });
    let step = step_of(&sample.plan, "blend");
    let violation = sample.rejects(&[IllegalMap], |plan| {
        let scope = scope_mut(plan, step);
        scope.color_count = 2;
        scope.attachments.iter_mut().for_each(|own| own.index = own.index.map(|index| 1 - index));
        for subpass in &mut scope.subpasses {
            subpass.maps.locations.swap(0, 1);
            subpass.maps.inputs.swap(0, 1);
        }
    });
    assert!(violation.detail.contains("second source"), "{violation}");
}

#[test]
fn a_sampled_image_becomes_only_a_local_input() {
    let sample = Sample::accepted(
        |features| features,
        |graph, screen| {
            let lit = graph.image("lit", RGBA);
            graph.raster("lighting").color(0, lit);
            graph
                .raster("tone mapping")
                .sampled(0, lit, Sampler::NEAREST)
                .own_pixel(0)
                .color(0, screen);
        },
    );
    let violation = sample.rejects(&[IllegalScope], |plan| {
        scope_mut(plan, 0).subpasses[1].inputs = InputMode::Fetched
    });
    assert!(violation.to_string().contains("became an input"), "{violation}");
}
