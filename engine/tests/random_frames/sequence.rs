//! All that reaches the driver, while different frames follow each other in flight.

use std::cell::RefCell;
use std::collections::HashSet;
use std::ops::Range;

use framefuse::vk::{self, AccessFlags2 as Access, ImageUsageFlags as Usage};
use framefuse::{Capabilities, Feature};
use framefuse_testkit::ViolationKind::{self, *};
use framefuse_testkit::check_stream;
use framefuse_testkit::layer::{Arguments, Barrier, Call, Calls, Layer, Settings, Shape};
use framefuse_testkit::random::{Recipe, run_sequence_of, seeds};

/// The log of a sequence whose results match the CPU's, and which the stream checker accepts.
fn checked(settings: Settings, seeds: Range<u64>) -> (Calls, Capabilities) {
    checked_with(&Recipe::CAUTIOUS, settings, seeds)
}

fn checked_with(recipe: &Recipe, settings: Settings, seeds: Range<u64>) -> (Calls, Capabilities) {
    let layer = Layer::new(Settings { log: true, keep_in_flight: true, ..settings });
    let gpu = layer.gpu();
    run_sequence_of(recipe, &gpu, &layer, seeds, |frame, found, expected| {
        assert_eq!(found, expected, "{frame}")
    });
    let (calls, capabilities) = (layer.take_calls(), gpu.capabilities().clone());
    check_stream(&calls, &capabilities).unwrap_or_else(|violation| panic!("{violation}"));
    (calls, capabilities)
}

fn demanding() -> Settings {
    Settings { compute_family: true, lazy_memory: true, picky_memory: true, ..Settings::default() }
}

#[test]
fn a_sequence_of_frames_is_sound_on_one_queue() {
    checked(Settings::default(), seeds(45));
}

#[test]
fn a_sequence_of_frames_is_sound_with_two_queues_and_picky_memory() {
    checked(demanding(), seeds(45));
}

#[test]
fn a_sequence_of_expressive_frames_is_sound() {
    checked_with(&Recipe::streamed(), demanding(), seeds(45));
}

#[test]
fn the_stream_checker_needs_the_barriers_between_the_draws_of_a_pass_that_blends() {
    let (calls, mut capabilities) = checked_with(&Recipe::streamed(), Settings::default(), 0..15);
    capabilities.features = capabilities.features.without(Feature::RasterOrder);
    // Only such a pass has barriers under its own label.
    let (mut spoilt, mut labelled) = (calls.to_vec(), HashSet::new());
    for call in &mut spoilt {
        match call.function {
            "vkCmdBeginDebugUtilsLabelEXT" => _ = labelled.insert(call.commands),
            "vkCmdEndDebugUtilsLabelEXT" => _ = labelled.remove(&call.commands),
            _ if labelled.contains(&call.commands) => drop_barriers(call, |_| true),
            _ => {}
        }
    }
    let kind = check_stream(&spoilt.into_iter().collect(), &capabilities).map_err(|own| own.kind);
    assert!(matches!(kind, Err(ReadAfterWrite | WrongLayout)), "{kind:?}");
}

fn drop_barriers(call: &mut Call, is_dropped: fn(&Barrier) -> bool) {
    if let Arguments::Barriers(all) = &mut call.arguments {
        all.retain(|own| !is_dropped(own));
    }
}

#[test]
fn the_stream_checker_objects_to_each_kind_of_damage() {
    let (calls, capabilities) = checked(demanding(), 0..15);
    let objects = |what: &str, kinds: &[ViolationKind], spoil: &dyn Fn(&mut Call)| {
        let mut spoilt = calls.to_vec();
        spoilt.iter_mut().for_each(spoil);
        let verdict = check_stream(&spoilt.into_iter().collect(), &capabilities);
        assert!(
            verdict.as_ref().is_err_and(|own| kinds.contains(&own.kind)),
            "{what}: {verdict:?}"
        );
    };
    let races = [ReadAfterWrite, WriteAfterRead, WriteAfterWrite, UnorderedReuse];
    objects("no barrier between frames", &races, &|call| {
        drop_barriers(call, |own| own.access[1].contains(Access::MEMORY_WRITE))
    });
    objects("no barrier for the host", &[ReadAfterWrite], &|call| {
        drop_barriers(call, |own| own.access[1].contains(Access::HOST_READ))
    });
    objects("no transition for a copy", &[WrongLayout], &|call| {
        drop_barriers(call, |own| {
            own.layouts[1] == vk::ImageLayout::TRANSFER_SRC_OPTIMAL
                && own.families[0] == own.families[1]
        })
    });
    objects("no wait by the host", &[InFlight], &|call| {
        if let Arguments::Reached(values) = &mut call.arguments {
            values.iter_mut().for_each(|(_, value)| *value = value.saturating_sub(1));
        }
    });
    objects("no descriptor", &[Unbound], &|call| {
        if let Arguments::WriteDescriptors(writes) = &mut call.arguments {
            writes.retain(|write| write.binding != 0);
        }
    });
    objects("no usage", &[MissingUsage], &|call| {
        if let Arguments::Resource { shape: Shape::Image { usage, .. }, .. } = &mut call.arguments {
            *usage &= !Usage::STORAGE;
        }
    });
    objects("one memory type", &[IllegalMemory], &|call| {
        if let Arguments::BindMemory(own) = &mut call.arguments {
            own.memory_type = 0;
        }
    });
    objects("no alignment", &[IllegalMemory], &|call| {
        if let Arguments::BindMemory(own) = &mut call.arguments {
            own.bytes.start += own.alignment / 2;
        }
    });
    let mut coarse = capabilities.clone();
    coarse.buffer_image_granularity = 1 << 20;
    assert!(check_stream(&calls, &coarse).is_err(), "buffers and images share pages");

    if capabilities.has(Feature::AsyncCompute) {
        objects("no semaphore", &races, &|call| {
            if let Arguments::Submit(batches) = &mut call.arguments {
                batches.iter_mut().for_each(|batch| batch.waits.clear());
            }
        });
        objects("no release", &[Ownership], &|call| {
            drop_barriers(call, |own| own.families == [0, 1] && own.access[1].is_empty())
        });
    }
    if capabilities.has(Feature::LocalRead) {
        objects("no barrier in a scope", &[ReadAfterWrite], &|call| {
            drop_barriers(call, |own| {
                own.resource == 0 && own.access[1] == Access::INPUT_ATTACHMENT_READ
            })
        });
        let resumed = RefCell::new(HashSet::new());
        objects("no barrier that starts a resumed part", &races, &|call| match call.arguments {
            Arguments::BeginRendering { flags, .. }
                if flags.contains(vk::RenderingFlags::RESUMING) =>
            {
                resumed.borrow_mut().insert(call.commands);
            }
            _ if resumed.borrow_mut().remove(&call.commands) => drop_barriers(call, |_| true),
            _ => {}
        });
        objects("no input map", &[IllegalMap], &|call| {
            if let Arguments::InputIndices { colors, .. } = &mut call.arguments {
                colors.rotate_left(1);
            }
        });
    }
}
