//! Building a frame's pipelines before it is recorded.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::context::Context;
use super::pass_body::{PassBodies, PassBody};
use super::threads::Threads;
use crate::bind::StateRequest;
use crate::error::{Error, Result};
use crate::lock::lock;
use crate::pipeline::{RasterPipeline, WriteMasks};

/// Builds every pipeline that the frame has announced, on all threads. Returns how many were new.
pub(crate) fn build_pipelines<'a>(
    context: &Context<'_>,
    bodies: &PassBodies<'a>,
    thorough: bool,
    threads: &Threads,
    limit: usize,
) -> Result<u64> {
    puffin::profile_scope!("build pipelines");
    let plain = |pass, pipeline: &'a RasterPipeline, vary| {
        (pass, pipeline, StateRequest::new(&pipeline.0, WriteMasks::ALL, None, Some(vary)))
    };
    // A callback may turn out to set masks, and a frame that was prepared must not hitch even then.
    let forms = if thorough { &[false, true][..] } else { &[false] };
    let announced = bodies
        .announced
        .iter()
        .flat_map(|&(pass, pipeline)| forms.iter().map(move |&vary| plain(pass, pipeline, vary)));
    let mut wanted: Vec<_> = announced.collect();
    for (pass, body) in context.plan.declaration.passes().zip(bodies.by_pass.iter()) {
        match body {
            PassBody::Draws(list) => {
                wanted.extend(list.states.iter().enumerate().map(|(position, state)| {
                    let vary = Some(list.masks_vary(position));
                    (
                        pass,
                        &state.pipeline,
                        StateRequest::new(&state.pipeline.0, state.masks, state.coverage, vary),
                    )
                }))
            }
            PassBody::Fullscreen(pipeline, _) => wanted.push(plain(pass, pipeline, false)),
            PassBody::Callback(_) | PassBody::None => {}
        }
    }

    let mut distinct = foldhash::HashSet::default();
    let mut missing = Vec::new();
    for (pass, pipeline, asked) in wanted {
        let Some(interface) = context.bound.passes[pass.index()].interface.as_deref() else {
            continue;
        };
        let bound = &context.bound.passes[pass.index()];
        let promoted = pipeline
            .0
            .promoted(&bound.promoted)
            .map_err(|error| error.in_pass(context.plan.declaration.pass_name(pass)))?;
        let pipeline = promoted.unwrap_or_else(|| pipeline.clone());
        let (_, state) = asked.variant(&pipeline.0, interface, bound.unmasked, bound.feedback());
        if distinct.insert((pipeline.0.program.id, interface, state))
            && !pipeline.0.has_variant(interface, state)
        {
            missing.push((pass, pipeline, interface, state));
        }
    }

    let (next, outcome) = (AtomicUsize::new(0), Mutex::new((0, None)));
    threads.run(missing.len().clamp(1, limit), &|_| {
        loop {
            let position = next.fetch_add(1, Ordering::Relaxed);
            let Some(&(pass, ref pipeline, interface, state)) = missing.get(position) else {
                break;
            };
            let mut built = 0;
            let (pipelines, resources) = context.pass(pass);
            let selected = pipelines.raster(&resources, &pipeline.0, interface, state, &mut built);
            let (total, first_error) = &mut *lock(&outcome);
            *total += built;
            if let Err(error) = selected
                && first_error.as_ref().is_none_or(|(earlier, _)| position < *earlier)
            {
                *first_error =
                    Some((position, error.in_pass(context.plan.declaration.pass_name(pass))));
            }
        }
    });
    let (built, error): (u64, Option<(usize, Error)>) = std::mem::take(&mut *lock(&outcome));
    error.map_or(Ok(built), |(_, error)| Err(error))
}
