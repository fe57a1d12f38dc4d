//! From a declaration to a plan: a pure function, with a file for each phase.

mod advice;
mod aliasing;
mod analysis;
mod barriers;
mod batches;
mod breaks;
mod bystanders;
mod cluster;
mod contents;
mod decide;
mod demands;
mod dependencies;
mod entries;
mod faults;
mod maps;
mod memory;
mod merge;
mod placement;
mod promotion;
mod remedies;
mod render_pass;
mod schedule;
mod scope;
mod touch;
mod unmasking;
mod usage;
mod validate;

use std::borrow::Cow;

pub(crate) use self::advice::Adviser;
use self::analysis::Analysis;
use self::decide::{analyse, decide};
pub(crate) use self::demands::{descriptor_layout, drawing_accesses, sampled_layout};
use self::memory::Measure;
use self::merge::Merger;
use self::schedule::Schedule;
pub(crate) use self::validate::check_image;
use crate::capabilities::Capabilities;
use crate::error::Result;
use crate::graph::Graph;
use crate::graph::ZeroFills;
use crate::opaque::Uncompared;
pub(crate) use crate::plan::options::CompileOptions;
use crate::plan::{Declaration, Maps, PassIndex, Plan, Step, Work};

impl Graph {
    /// Compiles the frame for a device with these capabilities.
    ///
    /// With no device to ask, each resource is taken to need its packed size, in whole 4 KiB pages.
    ///
    /// # Errors
    /// The first mistake in the declaration.
    pub fn compile(&self, capabilities: &Capabilities, options: &CompileOptions) -> Result<Plan> {
        self.check()?;
        self.declaration.compile(capabilities, options)
    }
}

impl Declaration {
    /// Compiles the frame of a plan again, as [`Graph::compile`] would: for another device, say,
    /// or with merging off.
    ///
    /// # Errors
    /// If the frame asks for more than `capabilities` offers.
    pub fn compile(&self, capabilities: &Capabilities, options: &CompileOptions) -> Result<Plan> {
        compile(&self.with_zero_fills(), capabilities, options, &mut memory::modelled_requirements)
    }

    fn with_zero_fills(&self) -> Cow<'_, Self> {
        let (mut zero_fills, mut declaration) = (ZeroFills::default(), Cow::Borrowed(self));
        if zero_fills.find(self) {
            zero_fills.insert(declaration.to_mut());
        }
        declaration
    }
}

pub(crate) fn compile(
    declaration: &Declaration,
    capabilities: &Capabilities,
    options: &CompileOptions,
    measure: &mut Measure<'_>,
) -> Result<Plan> {
    puffin::profile_scope!("compile");
    decide(declaration, capabilities, options, |analysis, schedule, is_promoted| {
        let before_promotion = is_promoted.then(|| Box::new(declaration.clone()));
        Ok(Plan { before_promotion, ..finish(analysis, schedule, measure)? })
    })?
}

fn finish(analysis: &Analysis<'_>, schedule: &Schedule, measure: &mut Measure<'_>) -> Result<Plan> {
    let declaration = analysis.declaration;
    let mut steps = build_steps(&mut Merger::new(analysis), schedule);
    let mut resources = memory::usage(analysis, &steps);
    let mut ordering = barriers::order(analysis, &steps, &mut resources);
    let queues = batches::Queues::new(analysis, &steps, &ordering.waits);
    let heaps = memory::place(analysis, &steps, &queues, &mut resources, measure)?;
    aliasing::order_reuse(&queues, &resources, &mut ordering, &mut steps);
    let batches = queues.into_batches(ordering.barriers, &mut steps);

    let culled = declaration.passes().filter(|pass| !analysis.live[pass.index()]).collect();
    Ok(Plan {
        declaration: declaration.clone(),
        before_promotion: None,
        compiled_for: Uncompared((analysis.capabilities.clone(), *analysis.options)),
        culled,
        steps,
        batches,
        resources,
        heaps,
    })
}

/// The same decisions for other render areas that they suit, with the costs of those.
pub(crate) fn with_areas(
    plan: &Plan,
    areas: impl Iterator<Item = (PassIndex, ash::vk::Rect2D)>,
) -> Result<Plan> {
    let (capabilities, options) = &plan.compiled_for.0;
    let mut plan = plan.clone();
    for (pass, new) in areas {
        plan.declaration.set_area(pass, new);
        plan.before_promotion.iter_mut().for_each(|declared| declared.set_area(pass, new));
    }
    let (analysis, _) = analyse(&plan.declaration, capabilities, options)?;
    let steps = build_steps(&mut Merger::new(&analysis), &Schedule::of(&plan.steps));
    plan.steps.iter_mut().zip(steps).for_each(|(old, new)| old.work = new.work);
    Ok(plan)
}

fn build_steps(merger: &mut Merger<'_>, schedule: &Schedule) -> Vec<Step> {
    puffin::profile_scope!("scopes");
    let analysis = merger.analysis;
    let step_of = schedule.step_of_each_pass(analysis.declaration.passes.len());
    // Whatever came before the frame may have left a map.
    let mut may_be_remapped = true;
    let work = |(step, passes): (usize, &[PassIndex])| {
        let work = if analysis.is_raster(passes[0]) {
            let split = breaks::explain(merger, schedule, &step_of, step);
            let scope = scope::build(merger, passes, &step_of, split, may_be_remapped);
            may_be_remapped = scope.subpasses.iter().any(|subpass| subpass.maps != Maps::IDENTITY);
            Work::Scope(scope)
        } else {
            Work::Pass(passes[0])
        };
        Step { barriers: Vec::new(), aliasing: None, work }
    };
    schedule.steps().enumerate().map(work).collect()
}

/// The compiler's inputs, so that tests can vary them, and search the same space exhaustively.
#[cfg(feature = "test-hooks")]
impl Declaration {
    /// Calls `search` with a function that gives the modelled traffic of these passes as one step,
    /// or `None` if they cannot share one.
    #[doc(hidden)]
    pub fn with_step_costs<T>(
        &self,
        capabilities: &Capabilities,
        search: impl FnOnce(&mut dyn FnMut(&[PassIndex]) -> Option<u64>) -> T,
    ) -> Result<T> {
        let options = CompileOptions::default();
        let (analysis, _) = analyse(self, capabilities, &options)?;
        let mut merger = Merger::new(&analysis);
        Ok(search(&mut |passes| merger.cost_of(passes.iter().copied())))
    }
}

#[cfg(feature = "test-hooks")]
impl Graph {
    /// Like [`compile`](Self::compile), for a device that requires this of each resource's memory.
    #[doc(hidden)]
    pub fn compile_with_requirements(
        &self,
        capabilities: &Capabilities,
        options: &CompileOptions,
        measure: impl Fn(
            &crate::plan::Resource,
            &crate::plan::ResourcePlan,
        ) -> ash::vk::MemoryRequirements,
    ) -> Result<Plan> {
        self.check()?;
        let declaration = self.declaration.with_zero_fills();
        compile(&declaration, capabilities, options, &mut |own, plan| Ok(measure(own, plan)))
    }
}
