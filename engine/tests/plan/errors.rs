//! A wrong declaration gets a typed error that names the pass and the resource.

use framefuse::vk::{self, Format};
use framefuse::{
    Capabilities, Error, Graph, ImageDesc, ImageId, Problem, Sampler, Slot, State, limits,
};
use framefuse_testkit::assert_matches;

use crate::kit::*;

/// The error of a graph with an import "screen" and a written image "source".
#[track_caller]
fn refusal(declare: impl FnOnce(&mut Graph, ImageId, ImageId)) -> Error {
    let (mut graph, screen) = with_screen();
    let source = graph.import_image("source", RGBA, State::SAMPLED);
    declare(&mut graph, screen, source);
    let mut capabilities = Capabilities::desktop();
    capabilities.format_mut(Format::R8G8B8_UNORM).unwrap().features =
        vk::FormatFeatureFlags::SAMPLED_IMAGE;
    graph.compile(&capabilities, &Default::default()).unwrap_err()
}

/// The problem, once the error is seen to blame the pass "bad" and this resource.
#[track_caller]
fn problem(resource: &str, declare: impl FnOnce(&mut Graph, ImageId, ImageId)) -> Problem {
    let error = refusal(declare);
    assert_eq!((error.pass(), error.resource()), (Some("bad"), Some(resource)), "{error}");
    error.problem().unwrap().clone()
}

#[test]
fn the_message_says_where_what_and_what_to_do() {
    let error = refusal(|graph, screen, _| {
        let empty = graph.image("empty", RGBA);
        graph.raster("lighting").input(0, empty).color(0, screen);
    });
    assert_eq!(
        error.to_string(),
        "pass \"lighting\": resource \"empty\": it is read, but nothing has written it; \
         clear it, or write it in an earlier pass"
    );
}

#[test]
fn reading_what_nothing_wrote_is_found_per_mip_layer_and_aspect() {
    let desc = RGBA.with_mips(2).with_layers(2);
    let parts: [fn(ImageId) -> framefuse::Subimage; 2] =
        [|i| i.mip(1).layer(0), |i| i.mip(0).layer(1)];
    for part in parts {
        let found = problem("partly", |graph, screen, _| {
            let partly = graph.image("partly", desc);
            graph.raster("write").color(0, partly.layer(0));
            graph.raster("bad").sampled(0, part(partly), Sampler::NEAREST).color(0, screen);
        });
        assert_eq!(found, Problem::NeverWritten);
    }
    let found = problem("both", |graph, screen, _| {
        let both = graph.image("both", DEPTH_STENCIL);
        graph.raster("write").depth(both.depth()).clear(both.depth(), 0.0);
        graph.raster("bad").input(0, both.stencil()).color(0, screen);
    });
    assert_eq!(found, Problem::NeverWritten);
    let found = problem("depth", |graph, screen, _| {
        let depth = graph.image("depth", DEPTH);
        graph.raster("bad").depth(depth).color(0, screen);
    });
    assert_eq!(found, Problem::NeverWritten);
}

#[test]
fn stale_and_foreign_handles_are_told_apart() {
    let stale = refusal(|graph, screen, _| {
        graph.clear();
        graph.image("in the same slot", RGBA);
        graph.raster("bad").color(0, screen);
    });
    assert_eq!((stale.pass(), stale.problem()), (Some("bad"), Some(&Problem::StaleHandle)));
    let foreign = refusal(|graph, _, _| _ = graph.raster("bad").color(0, with_screen().1));
    assert_eq!((foreign.pass(), foreign.problem()), (Some("bad"), Some(&Problem::ForeignHandle)));
}

#[test]
fn a_slot_takes_one_resource_and_lies_within_the_limits() {
    let twice = problem("source", |graph, screen, source| {
        _ = graph.raster("bad").color(1, screen).color(1, source)
    });
    assert_matches!(twice, Problem::SlotUsedTwice { slot: Slot::Color(1), .. });
    let twice = problem("source", |graph, screen, source| {
        graph.compute("bad").storage_write(2, screen).sampled(2, source, Sampler::NEAREST);
    });
    assert_matches!(twice, Problem::SlotUsedTwice { slot: Slot::Binding(2), .. });
    let past =
        problem("screen", |graph, screen, _| _ = graph.raster("bad").color(u32::MAX, screen));
    assert_matches!(past, Problem::SlotOutOfRange { slot: Slot::Color(u32::MAX), limit: 8, .. });
    let past = problem("source", |graph, screen, source| {
        _ = graph.raster("bad").color(0, screen).input(8, source)
    });
    assert_matches!(past, Problem::SlotOutOfRange { slot: Slot::Input(8), limit: 8, .. });
}

#[test]
fn a_pass_cannot_sample_an_attachment_that_it_writes() {
    let sampled = problem("source", |graph, _, source| {
        graph.raster("bad").color(0, source).sampled(0, source, Sampler::NEAREST);
    });
    assert_eq!(sampled, Problem::FeedbackLoop);
}

#[test]
fn attachments_must_agree_in_shape_and_suit_the_device() {
    let beside_screen = |desc| {
        problem("other", |graph, screen, _| {
            let other = graph.image("other", desc);
            graph.raster("bad").color(0, screen).color(1, other);
        })
    };
    assert_matches!(
        beside_screen(ImageDesc::new(RGBA.format, [64, 32])),
        Problem::ExtentMismatch { expected: [64, 64, 1], found: [64, 32, 1], .. }
    );
    assert_matches!(
        beside_screen(RGBA.with_samples(4)),
        Problem::SampleMismatch { expected: 1, found: 4, .. }
    );
    assert_matches!(
        beside_screen(RGBA.with_layers(2)),
        Problem::LayerMismatch { expected: 1, found: 2, .. }
    );
    assert_matches!(
        beside_screen(RGBA.with_samples(64)),
        Problem::UnsupportedSamples { format: Format::R8G8B8A8_UNORM, samples: 64, .. }
    );
    for format in
        [Format::R8G8B8_UNORM, Format::D32_SFLOAT, Format::UNDEFINED, Format::from_raw(-5)]
    {
        assert!(matches!(
            beside_screen(ImageDesc::new(format, SIZE)),
            Problem::UnsupportedFormat { .. }
        ));
    }
    assert_matches!(
        beside_screen(ImageDesc::new(RGBA.format, [0, 64])),
        Problem::Zero { what: "the image's width", .. }
    );
    let largest = ImageDesc::new(Format::R32G32B32A32_SFLOAT, [limits::MAX_IMAGE_EXTENT; 2]);
    for desc in [
        ImageDesc::new(RGBA.format, [u32::MAX; 2]),
        largest.with_layers(4096),
        RGBA.with_mips(u32::MAX),
    ] {
        assert!(matches!(beside_screen(desc), Problem::LimitExceeded { .. }), "{desc:?}");
    }
}

#[test]
fn ranges_must_lie_within_their_resource() {
    let cases: [fn(&mut Graph, ImageId, ImageId); 3] = [
        |graph, screen, _| _ = graph.raster("bad").color(0, screen.mip(1)),
        |graph, screen, _| _ = graph.raster("bad").color(0, screen.layer(u32::MAX)),
        |graph, screen, _| {
            _ = graph.raster("bad").color(0, screen).area([u32::MAX, 0], [u32::MAX, 1])
        },
    ];
    for case in cases {
        assert!(matches!(refusal(case).problem(), Some(Problem::OutOfRange { .. })));
    }
    let copy = problem("small", |graph, _, source| {
        let small = graph.buffer("small", IMAGE - 1);
        graph.transfer("bad").copy_image_to_buffer(source, small);
    });
    assert!(matches!(copy, Problem::OutOfRange { end: IMAGE, .. }));
}

#[test]
fn uses_and_formats_that_conflict_are_refused() {
    let both = problem("source", |graph, _, source| {
        _ = graph.raster("bad").color(0, source).color(1, source)
    });
    assert_eq!(both, Problem::ConflictingUses);
    let resolved = refusal(|graph, screen, _| {
        let samples =
            graph.image("samples", ImageDesc::new(Format::R8_UNORM, SIZE).with_samples(4));
        graph.raster("bad").color(0, samples).resolve(samples, screen);
    });
    assert_matches!(
        resolved.problem(),
        Some(Problem::FormatMismatch {
            expected: Format::R8_UNORM,
            found: Format::R8G8B8A8_UNORM,
            ..
        })
    );
}

#[test]
fn an_attachment_has_no_more_layers_than_a_framebuffer() {
    let (mut graph, mut capabilities) = (Graph::new(), Capabilities::desktop());
    let array = graph.import_image("array", RGBA.with_layers(300), State::UNUSED);
    graph.raster("draw").color(0, array);
    capabilities.max_drawn_layers = 256;
    let error = graph.compile(&capabilities, &Default::default()).unwrap_err();
    assert!(matches!(error.problem(), Some(Problem::LimitExceeded { found: 300, limit: 256, .. })));
}
