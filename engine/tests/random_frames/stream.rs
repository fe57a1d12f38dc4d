//! However a frame is cut among threads, the driver gets its plan's barriers, in their places.
//!
//! The stream checker judges whether those are enough. This also sees one too many, or one that is
//! lost where another happens to cover for it.

use framefuse::plan::{Barrier, Dependency, Subpass, Work};
use framefuse::vk::{PipelineStageFlags2 as Stage, REMAINING_ARRAY_LAYERS, RenderingFlags};
use framefuse::{Capabilities, CompileOptions, Feature, Plan};
use framefuse_testkit::layer::{self, Arguments, Calls, Layer, Settings};
use framefuse_testkit::random::{RandomFrame, Recipe, Runner, seeds};
use framefuse_testkit::{check_stream, ways};

#[derive(Debug, PartialEq)]
enum Event {
    /// One call.
    Barriers(Vec<Entry>),
    Pass(String),
    /// A scope is resumed in another command buffer.
    Cut,
}

/// Stages and accesses; and for an image, one aspect, its mips and layers, and the layouts.
type Entry = ([u64; 4], Option<([u64; 5], [i32; 2])>);

fn call(entries: impl IntoIterator<Item = Entry>) -> Option<Event> {
    let mut entries = Vec::from_iter(entries);
    entries.sort();
    (!entries.is_empty()).then_some(Event::Barriers(entries))
}

fn by_aspect(masks: [u64; 4], image: Option<([u64; 5], [i32; 2])>) -> Vec<Entry> {
    let Some(([aspects, a, b, c, d], layouts)) = image else { return vec![(masks, None)] };
    let each = [1, 2, 4].into_iter().filter(|aspect| aspects & aspect != 0);
    each.map(|aspect| (masks, Some(([aspect, a, b, c, d], layouts)))).collect()
}

fn planned(plan: &Plan) -> Vec<Event> {
    let masks = |own: &Dependency| {
        [
            own.src_stages.as_raw(),
            own.dst_stages.as_raw(),
            own.src_access.as_raw(),
            own.dst_access.as_raw(),
        ]
    };
    let global = |own: &Dependency| (masks(own), None);
    let on_resource = |own: &Barrier| {
        let (part, layouts) = (own.range, [own.old_layout.as_raw(), own.new_layout.as_raw()]);
        let range =
            [part.aspects.as_raw(), part.first_mip, part.mips, part.first_layer, part.layers];
        let image = plan.declaration[own.resource].image().map(|_| (range.map(u64::from), layouts));
        by_aspect(masks(&own.dependency), image)
    };
    let named = |pass| Event::Pass(plan.declaration.pass_name(pass).to_owned());
    let mut events = Vec::new();
    for batch in &plan.batches {
        for step in batch.steps.iter().map(|&step| &plan.steps[step]) {
            let aliasing = step.aliasing.iter().map(global);
            events.extend(call(step.barriers.iter().flat_map(on_resource).chain(aliasing)));
            let Work::Scope(scope) = &step.work else {
                events.extend(step.passes().map(named));
                continue;
            };
            for subpass in &scope.subpasses {
                events.extend(call(subpass.barriers.iter().map(global)));
                events.push(named(subpass.pass));
            }
        }
        events.extend(call(batch.closing.iter().flat_map(on_resource)));
    }
    events
}

/// The events of each submission, less the barriers between the draws of the passes of `plan` that
/// read their own attachments. No plan lists those, so the stream checker judges them.
fn recorded(calls: &Calls, plan: &Plan) -> Vec<Vec<Event>> {
    let entries = |own: &layer::Barrier| {
        let ([from, to], [written, read]) = (own.stages, own.access);
        let layouts = own.layouts.map(|layout| layout.as_raw());
        // Only a volume's barriers name the remaining layers, of which it has one.
        let range = own.range.map(|own| if own == REMAINING_ARRAY_LAYERS.into() { 1 } else { own });
        let image = (layouts[1] != 0).then_some((range, layouts));
        by_aspect([from.as_raw(), to.as_raw(), written.as_raw(), read.as_raw()], image)
    };
    let event = |arguments: &Arguments| match arguments {
        Arguments::Barriers(barriers) => call(barriers.iter().flat_map(entries)),
        Arguments::Label(name) => Some(Event::Pass(name.clone())),
        Arguments::BeginRendering { flags, .. } => {
            flags.contains(RenderingFlags::RESUMING).then_some(Event::Cut)
        }
        _ => None,
    };
    let blends = |name: &str| {
        let mut subpasses = plan.scopes().flat_map(|scope| &scope.subpasses);
        subpasses.any(|own| own.feedback.is_some() && plan.declaration.pass_name(own.pass) == name)
    };
    let events = |mut commands: Vec<&layer::Call>| {
        let mut is_blending = false;
        commands.retain(|call| {
            match &call.arguments {
                Arguments::Label(name) => is_blending = blends(name),
                _ => is_blending &= call.function != "vkCmdEndDebugUtilsLabelEXT",
            }
            !(is_blending && matches!(call.arguments, Arguments::Barriers(_)))
        });
        Vec::from_iter(commands.iter().filter_map(|call| event(&call.arguments)))
    };
    calls
        .without_phantom_barriers()
        .submissions()
        .into_iter()
        .map(|(_, commands)| events(commands))
        .collect()
}

/// Whether `recorded` ends as planned. Beside a cut it may have more barriers, which bridge it, and
/// which the stream checker judges.
fn ends_with(recorded: &[Event], planned: &[Event]) -> bool {
    let (mut planned, mut pass) = (planned.iter().rev().peekable(), None);
    for (at, event) in recorded.iter().enumerate().rev() {
        let is_extra = match event {
            Event::Cut => true,
            Event::Barriers(_) => {
                recorded[at.saturating_sub(1)..].iter().take(3).any(|own| *own == Event::Cut)
            }
            // A pass that is cut is labelled once on each thread.
            Event::Pass(name) => pass.replace(name) == Some(name),
        };
        // A bridge within a pass may equal the barrier that comes before that pass.
        let is_within = |name| recorded[..at].contains(&Event::Pass(String::clone(name)));
        let is_bridge = matches!(event, Event::Barriers(_)) && pass.is_some_and(is_within);
        if (is_bridge || planned.next_if_eq(&event).is_none()) && !is_extra {
            break;
        }
    }
    planned.peek().is_none()
}

/// The first frames in which a pass needs both of its barriers. They are rare, as the one that shows
/// writes to its reads also holds back all its writes but those of depth and stencil.
fn with_two_barriers(capabilities: &Capabilities) -> impl Iterator<Item = u64> {
    let needs_both = |subpass: &Subpass| matches!(subpass.barriers[..], [_, last] if last.dst_stages.contains(Stage::EARLY_FRAGMENT_TESTS));
    let holds = move |&seed: &u64| {
        let graph = RandomFrame::new(seed, &Recipe::CAUTIOUS).graph();
        let plan = graph.compile(capabilities, &CompileOptions::default()).unwrap();
        plan.scopes().flat_map(|scope| &scope.subpasses).any(needs_both)
    };
    let reads_depth =
        capabilities.has(Feature::LocalRead) && capabilities.has(Feature::DepthLocalRead);
    (0..if reads_depth { 5000 } else { 0 }).filter(holds).take(4)
}

#[test]
fn the_driver_gets_the_barriers_of_the_plan_in_every_way_of_recording() {
    let layer = Layer::new(Settings { log: true, ..Settings::default() });
    let gpu = layer.gpu();
    let (mut runner, mut within_scopes) = (Runner::new(&gpu), 0);
    let (mut log, mut pairs) = (Vec::new(), 0);
    let plain = seeds(16).chain(with_two_barriers(gpu.capabilities()));
    let expressive = seeds(16).map(|seed| (seed, Recipe::streamed()));
    for (seed, recipe) in plain.map(|seed| (seed, Recipe::CAUTIOUS)).chain(expressive) {
        let frame = RandomFrame::new(seed, &recipe);
        for options in ways().into_iter().filter(|options| options.compile.merge) {
            let plan = runner.check(&frame, options).unwrap();
            let calls = layer.take_calls();
            log.extend_from_slice(&calls);
            // The other submissions fill the imports and read them back. Uploads come first.
            // A frame with a history runs twice, and the plan is that of the second run.
            let [_, .., recorded, _] = &recorded(&calls, &plan)[..] else { panic!("one queue") };
            let planned = planned(&plan);
            assert!(
                ends_with(recorded, &planned),
                "seed {seed} under {options:?}\n{recorded:?}\n{planned:?}\n{plan}"
            );
            let subpasses = || plan.scopes().flat_map(|scope| &scope.subpasses);
            pairs += subpasses().filter(|subpass| subpass.barriers.len() == 2).count();
            within_scopes += subpasses().filter(|subpass| !subpass.barriers.is_empty()).count();
        }
    }
    let verdict = check_stream(&log.into_iter().collect(), gpu.capabilities());
    verdict.unwrap_or_else(|violation| panic!("{violation}"));
    assert!(
        pairs >= 10 || !(gpu.has(Feature::LocalRead) && gpu.has(Feature::DepthLocalRead)),
        "{pairs}"
    );
    assert!(
        within_scopes >= 10 || !gpu.has(Feature::LocalRead) || seeds(16) != (0..16),
        "{within_scopes}"
    );
}
