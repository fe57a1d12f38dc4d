//! From a declaration to a plan: a pure function, with a file for each phase.

mod aliasing;
mod barriers;
mod batches;
mod breaks;
mod cluster;
mod contents;
mod demands;
mod dependencies;
mod faults;
mod maps;
mod memory;
mod merge;
mod placement;
mod schedule;
mod scope;
mod touch;
mod validate;

use ash::vk;

pub(crate) use self::demands::descriptor_layout;
use self::dependencies::Dependencies;
use self::merge::Merger;
use self::touch::Touches;
use self::validate::Shape;
pub(crate) use self::validate::check_image;
use crate::capabilities::{Capabilities, Feature};
use crate::error::Result;
use crate::graph::Graph;
use crate::plan::{
    Declaration, PassIndex, PassKind, Plan, Queue, Resource, ResourcePlan, Step, Work,
};

/// The compiler's switches. None of them changes a pixel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CompileOptions {
    /// Drop passes whose results nothing needs.
    pub cull: bool,
    /// Run passes in another order where that lets more of them merge.
    pub reorder: bool,
    /// Let raster passes share a rendering scope.
    pub merge: bool,
    /// Let transient resources share memory.
    pub alias: bool,
    /// Run asynchronous compute passes on the second queue, where there is one.
    pub async_compute: bool,
    /// The bits of colour a pixel may hold in one scope, in place of the device's own
    /// [`Capabilities::tile_budget`]. `u32::MAX` lifts the limit.
    pub tile_budget: Option<u32>,
}

impl CompileOptions {
    /// Everything off: each pass runs alone, in the order declared.
    pub const REFERENCE: Self = Self::all(false);

    pub(crate) const DEFAULT: Self = Self::all(true);

    const fn all(on: bool) -> Self {
        Self { cull: on, reorder: on, merge: on, alias: on, async_compute: on, tile_budget: None }
    }
}

impl Default for CompileOptions {
    /// Everything on.
    fn default() -> Self {
        Self::DEFAULT
    }
}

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
        compile(self, capabilities, options, &mut memory::modelled_requirements)
    }
}

/// Gives the memory that a transient resource needs, once its usage is known.
pub(crate) type Measure<'a> =
    dyn FnMut(&Resource, &ResourcePlan) -> Result<vk::MemoryRequirements> + 'a;

pub(crate) fn compile(
    declaration: &Declaration,
    capabilities: &Capabilities,
    options: &CompileOptions,
    measure: &mut Measure<'_>,
) -> Result<Plan> {
    puffin::profile_scope!("compile");
    let (analysis, dependencies) = Analysis::new(declaration, capabilities, options)?;
    let mut merger = Merger::new(&analysis);
    let schedule = schedule::schedule(&mut merger, &dependencies);

    let mut steps = build_steps(&mut merger, &schedule);
    let mut resources = memory::usage(&analysis, &steps);
    let mut ordering = barriers::order(&analysis, &steps, &mut resources);
    let queues = batches::Queues::new(&analysis, &steps, &ordering.waits);
    let heaps = memory::place(&analysis, &steps, &queues, &mut resources, measure)?;
    aliasing::order_reuse(&queues, &resources, &mut ordering, &mut steps);
    let batches = queues.into_batches(ordering.barriers, &mut steps);

    let culled = declaration.passes().filter(|pass| !analysis.live[pass.index()]).collect();
    Ok(Plan { declaration: declaration.clone(), culled, steps, batches, resources, heaps })
}

/// What is known of a frame before it is put in order.
struct Analysis<'a> {
    declaration: &'a Declaration,
    capabilities: &'a Capabilities,
    options: &'a CompileOptions,
    /// For each raster pass, what it must have in common with others to share their scope.
    shapes: Vec<Option<Shape>>,
    touches: Touches,
    /// Whether each pass runs.
    live: Vec<bool>,
}

impl<'a> Analysis<'a> {
    fn new(
        declaration: &'a Declaration,
        capabilities: &'a Capabilities,
        options: &'a CompileOptions,
    ) -> Result<(Self, Dependencies)> {
        let shapes = validate::validate(declaration, capabilities)?;
        let mut touches = Touches::new(declaration, &shapes)?;
        contents::trace(declaration, &mut touches)?;
        faults::refuse(declaration, &capabilities.faults, &shapes, &touches)?;
        let live = contents::cull(declaration, &mut touches, options.cull);
        let dependencies = Dependencies::new(declaration, capabilities, &live, &mut touches);
        Ok((Self { declaration, capabilities, options, shapes, touches, live }, dependencies))
    }

    fn queue_of(&self, step: &Step) -> Queue {
        let Work::Pass(pass) = step.work else { return Queue::Graphics };
        let asks = self.declaration[pass].kind == PassKind::Compute { asynchronous: true };
        let can = self.options.async_compute && self.capabilities.has(Feature::AsyncCompute);
        if asks && can { Queue::Compute } else { Queue::Graphics }
    }

    fn is_raster(&self, pass: PassIndex) -> bool {
        self.shapes[pass.index()].is_some()
    }
}

fn build_steps(merger: &mut Merger<'_>, schedule: &schedule::Schedule) -> Vec<Step> {
    puffin::profile_scope!("scopes");
    let analysis = merger.analysis;
    let step_of = schedule.step_of_each_pass(analysis.declaration.passes.len());
    let work = |(step, passes): (usize, &[PassIndex])| {
        let work = if analysis.is_raster(passes[0]) {
            let split = breaks::explain(merger, schedule, &step_of, step);
            Work::Scope(scope::build(merger, passes, &step_of, split))
        } else {
            Work::Pass(passes[0])
        };
        Step { barriers: Vec::new(), aliasing: None, work }
    };
    schedule.steps().enumerate().map(work).collect()
}

/// The scheduler's inputs, so that tests can search the same space exhaustively.
#[cfg(feature = "test-hooks")]
impl Graph {
    /// Calls `search` with a function that gives the modelled traffic of these passes as one step,
    /// or `None` if they cannot share one.
    #[doc(hidden)]
    pub fn with_step_costs<T>(
        &self,
        capabilities: &Capabilities,
        search: impl FnOnce(&mut dyn FnMut(&[PassIndex]) -> Option<u64>) -> T,
    ) -> Result<T> {
        let options = CompileOptions::default();
        let (analysis, _) = Analysis::new(&self.declaration, capabilities, &options)?;
        let mut merger = Merger::new(&analysis);
        Ok(search(&mut |passes| merger.cost_of(passes.iter().copied())))
    }
}
