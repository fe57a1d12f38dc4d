//! A plan as JSON. docs/reports.md describes the fields.
//!
//! Only writing is needed, which is too little to make every user build serde for.

use std::fmt::{self, Display, Formatter, Write};

use ash::vk;

use super::advice;
use super::words::{self, Reason};
use crate::plan::{
    Advice, Attachment, Barrier, BreakReason, Cause, Dependency, InputMode, LoadReason, Memory,
    Origin, PassIndex, Plan, Prior, Reference, Remedy, RenderPass, ResourceIndex, ResourceKind,
    Scope, Step, StoreReason, Subpass, Subresources, Traffic,
};

const VERSION: u32 = 1;

pub(super) enum Json {
    Null,
    Bool(bool),
    Number(u64),
    Text(String),
    List(Vec<Json>),
    Object(Vec<(&'static str, Json)>),
}

macro_rules! object {
    ($($key:ident: $value:expr),* $(,)?) => {
        Json::Object(vec![$((stringify!($key), Json::from($value))),*])
    };
}

macro_rules! json_from {
    ($($type:ty => $convert:expr),* $(,)?) => {$(
        impl From<$type> for Json {
            fn from(value: $type) -> Self {
                $convert(value)
            }
        }
    )*};
}

json_from! {
    bool => Json::Bool,
    u64 => Json::Number,
    u32 => |number| Json::Number(u64::from(number)),
    usize => |number| Json::Number(number as u64),
    String => Json::Text,
    &str => |text: &str| Json::Text(text.to_owned()),
    Traffic => |t: Traffic| object! { loaded: t.loaded, stored: t.stored, sampled: t.sampled },
    Subresources => |r: Subresources| object! {
        aspects: names(r.aspects), first_mip: r.first_mip, mips: r.mips, first_layer: r.first_layer, layers: r.layers,
    },
    Dependency => |d: Dependency| object! {
        src_stages: names(d.src_stages), src_access: names(d.src_access),
        dst_stages: names(d.dst_stages), dst_access: names(d.dst_access),
    },
}

impl<T: Into<Json>> From<Option<T>> for Json {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

fn list<T: Into<Json>>(items: impl IntoIterator<Item = T>) -> Json {
    Json::List(items.into_iter().map(Into::into).collect())
}

fn name(value: impl fmt::Debug) -> String {
    format!("{value:?}")
}

fn names(flags: impl fmt::Debug) -> Json {
    list(name(flags).split(" | ").filter(|name| !name.is_empty()))
}

pub(super) fn report(plan: &Plan, advice: &[Advice]) -> Json {
    let declaration = &plan.declaration;
    let step_of = plan.step_of_each_pass();
    object! {
        version: VERSION,
        traffic: plan.traffic(),
        transient_bytes: plan.transient_bytes(),
        passes: list(declaration.passes().map(|pass| object! {
            name: declaration.pass_name(pass),
            kind: words::pass_kind(declaration[pass].kind),
            side_effects: declaration[pass].side_effects,
            step: step_of[pass.index()],
            source: declaration.pass_source(pass).map(|(file, line)| object! { file: file, line: line }),
            uses: list(declaration.uses(pass).iter().map(|used| object! {
                resource: used.resource.index(),
                range: used.range,
                access: words::access(used.access),
                slot: words::slot_number(used.access),
                element: u32::from(used.element),
                may_overlap: used.may_overlap,
                own_pixel: words::own_pixel(used.own_pixel),
                sampled_binding: used.sampled_binding.map(u32::from),
                view_format: (used.format != vk::Format::UNDEFINED).then(|| name(used.format)),
                prior: used.access.writes().then_some(match used.prior {
                    Prior::Keep => "keep",
                    Prior::Clear(_) => "clear",
                    Prior::Overwrite => "overwrite",
                }),
            })),
        })),
        resources: list(declaration.resources().map(|index| resource(plan, index))),
        steps: list(plan.steps.iter().enumerate().map(|(at, own)| step(plan, own, advice::for_step(advice, at)))),
        batches: list(plan.batches.iter().map(|batch| object! {
            queue: words::queue(batch.queue),
            waits_for_batch: batch.waits_for,
            steps: list(batch.steps.iter().copied()),
            closing_barriers: list(batch.closing.iter().map(barrier)),
        })),
        heaps: list(plan.heaps.iter().map(|heap| object! {
            bytes: heap.bytes, alignment: heap.alignment, peak_live_bytes: heap.peak_live_bytes,
        })),
    }
}

fn resource(plan: &Plan, index: ResourceIndex) -> Json {
    let (declared, decided) = (&plan.declaration[index], &plan.resources[index.index()]);
    object! {
        name: plan.declaration.resource_name(index),
        origin: match declared.origin {
            Origin::Transient => "transient",
            Origin::Constant => "constant",
            Origin::Imported(_) => "imported",
        },
        image: declared.image().map(|desc| object! {
            format: name(desc.format), extent: list(desc.extent), mips: desc.mips, layers: desc.layers, samples: desc.samples,
        }),
        buffer: match declared.kind {
            ResourceKind::Buffer(bytes) => Some(object! { bytes: Some(bytes).filter(|&bytes| bytes > 0) }),
            _ => None,
        },
        acceleration_structure: match declared.kind {
            ResourceKind::AccelerationStructure { is_top } => Some(if is_top { "top" } else { "bottom" }),
            _ => None,
        },
        usage: match declared.kind {
            ResourceKind::Image(_) => names(decided.image_usage),
            _ => names(decided.buffer_usage),
        },
        first_step: decided.steps.map(|steps| steps.0),
        last_step: decided.steps.map(|steps| steps.1),
        memory: words::memory_kind(decided.memory),
        shared: decided.shared,
        placement: match decided.memory {
            Memory::Heap(place) => Some(object! { heap: place.heap, offset: place.offset, bytes: place.bytes }),
            _ => None,
        },
    }
}

fn step(plan: &Plan, step: &Step, advice: Option<&Advice>) -> Json {
    object! {
        kind: plan.step_kind(step),
        passes: list(step.passes().map(|pass| pass.index())),
        barriers: list(step.barriers.iter().map(barrier)),
        aliasing_barrier: step.aliasing,
        scope: step.scope().map(|scope| object! {
            area: object! {
                x: scope.area.offset.x as u32, y: scope.area.offset.y as u32,
                width: scope.area.extent.width, height: scope.area.extent.height,
            },
            layers: scope.layers,
            view_mask: scope.view_mask,
            samples: scope.samples,
            attachments: list(scope.attachments.iter().map(|own| attachment(plan, own))),
            subpasses: list(scope.subpasses.iter().map(|own| subpass(scope, own))),
            merge_break: advice.map(|own| merge_break(plan, own)),
            traffic: scope.traffic,
            render_pass: scope.render_pass.as_deref().map(render_pass),
        }),
    }
}

fn render_pass(own: &RenderPass) -> Json {
    let reference = |reference: &Reference| {
        object! {
            layout: reference.layout().map(name), preserved: *reference == Reference::Preserved,
        }
    };
    object! {
        references: list(own.references.iter().map(|subpass| list(subpass.iter().map(reference)))),
        dependencies: list(own.dependencies.iter().map(|own| object! {
            from_subpass: own.from, to_subpass: own.to, dependency: own.dependency,
        })),
    }
}

fn barrier(barrier: &Barrier) -> Json {
    object! {
        resource: barrier.resource.index(),
        range: barrier.range,
        dependency: barrier.dependency,
        old_layout: name(barrier.old_layout),
        new_layout: name(barrier.new_layout),
        handover: barrier.handover.map(words::handover),
    }
}

fn attachment(plan: &Plan, attachment: &Attachment) -> Json {
    let op = |op: String, Reason { kind, text }, pass: Option<PassIndex>| {
        object! { op: op, reason: kind, pass: pass.map(PassIndex::index), text: text }
    };
    let writer = if let LoadReason::WrittenBy(pass) = attachment.load { Some(pass) } else { None };
    let reader = if let StoreReason::ReadBy(pass) = attachment.store { Some(pass) } else { None };
    object! {
        resource: attachment.resource.index(),
        range: attachment.range,
        color_index: attachment.index,
        layout: name(attachment.layout),
        bytes: attachment.bytes,
        load: op(name(attachment.load.op()), plan.load_reason(attachment.load), writer),
        store: op(name(attachment.store.op()), plan.store_reason(attachment.store), reader),
        resolve: attachment.resolve.map(|to| object! { resource: to.resource.index(), range: to.range, mode: name(to.mode) }),
    }
}

fn subpass(scope: &Scope, subpass: &Subpass) -> Json {
    let (maps, count) = (&subpass.maps, scope.color_count as usize);
    object! {
        pass: subpass.pass.index(),
        locations: list(maps.locations[..count].iter().copied()),
        input_mode: match subpass.inputs {
            InputMode::None => "none",
            InputMode::Local => "local",
            InputMode::Fetched => "fetched",
        },
        input_indices: list(maps.inputs[..count].iter().map(|&input| Some(input).filter(|&i| i != vk::ATTACHMENT_UNUSED))),
        depth_input_index: maps.depth_input,
        stencil_input_index: maps.stencil_input,
        by_region_barriers: list(subpass.barriers.iter().copied()),
        cleared_attachments: list(subpass.clears.iter().map(|clear| clear.0)),
        unmasked_indices: list(subpass.unmasked_indices()),
        feedback: subpass.feedback.map(words::feedback),
    }
}

fn merge_break(plan: &Plan, own: &Advice) -> Json {
    let split = own.merge_break;
    let Reason { kind, text } = plan.cause(Cause { pass: split.pass, reason: split.reason });
    object! {
        from_step: split.from_step,
        pass: split.pass.index(),
        reason: kind,
        resource: culprit(split.reason).map(ResourceIndex::index),
        text: text,
        remedy: plan.remedies_text(own),
        bytes: split.bytes,
        causes: list(own.causes.iter().map(|&own| cause(plan, own))),
        verdict: advice::verdict(own.verdict).0,
        remedies: list(own.remedies.iter().map(|&own| remedy(plan, own))),
        saved_bytes: own.saved_bytes,
    }
}

fn cause(plan: &Plan, cause: Cause) -> Json {
    let Reason { kind, text } = plan.cause(cause);
    let resource = culprit(cause.reason).map(ResourceIndex::index);
    object! { pass: cause.pass.index(), reason: kind, resource: resource, text: text }
}

fn remedy(plan: &Plan, remedy: Remedy) -> Json {
    let (pass, resource) = match remedy {
        Remedy::ReadAsInput { pass, binding } | Remedy::PromiseOwnPixel { pass, binding } => {
            (Some(pass), plan.declaration.sampled_at(pass, binding).map(|used| used.resource))
        }
        Remedy::WidenArea { pass, .. } | Remedy::AllowRenderPass(pass) => (Some(pass), None),
        Remedy::ReuseDepth { dropped, .. } => (None, Some(dropped)),
        _ => (None, None),
    };
    object! {
        kind: advice::remedy(remedy).0,
        pass: pass.map(PassIndex::index),
        resource: resource.map(ResourceIndex::index),
        text: plan.remedy_text(remedy),
    }
}

/// The resource that causes a merge break, if one does.
fn culprit(reason: BreakReason) -> Option<ResourceIndex> {
    use BreakReason as R;
    match reason {
        R::Sampled(resource)
        | R::Storage(resource)
        | R::Resolve(resource)
        | R::OverlappingRanges(resource)
        | R::SecondDepthImage(resource)
        | R::DepthStencilFeedback(resource)
        | R::NoLocalRead(resource)
        | R::NoDepthLocalRead(resource)
        | R::NoMultisampleLocalRead(resource)
        | R::NotAttachable(resource)
        | R::Restart(resource)
        | R::Copied(resource)
        | R::DualSource(resource)
        | R::CoverageLocation(resource) => Some(resource),
        R::Disabled
        | R::Extent
        | R::Area
        | R::Samples
        | R::Views
        | R::ColorAttachments(_)
        | R::Inputs(_)
        | R::TileBudget { .. }
        | R::Separated(_) => None,
    }
}

impl Display for Json {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let comma = |position| if position == 0 { "" } else { "," };
        match self {
            Self::Null => f.write_str("null"),
            Self::Bool(value) => value.fmt(f),
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => {
                f.write_char('"')?;
                // The last three keep a name inert when the JSON is pasted into a web page.
                text.chars().try_for_each(|c| match c {
                    '"' | '\\' => write!(f, "\\{c}"),
                    '\0'..='\x1f' | '<' | '\u{2028}' | '\u{2029}' => {
                        write!(f, "\\u{:04x}", u32::from(c))
                    }
                    _ => f.write_char(c),
                })?;
                f.write_char('"')
            }
            Self::List(items) => {
                f.write_char('[')?;
                items
                    .iter()
                    .enumerate()
                    .try_for_each(|(at, item)| write!(f, "{}{item}", comma(at)))?;
                f.write_char(']')
            }
            Self::Object(fields) => {
                f.write_char('{')?;
                fields.iter().enumerate().try_for_each(|(at, (key, value))| {
                    write!(f, "{}\"{key}\":{value}", comma(at))
                })?;
                f.write_char('}')
            }
        }
    }
}
