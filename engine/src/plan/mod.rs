//! A compiled frame as plain data, with a typed reason for each decision.

mod advice;
pub(crate) mod options;
mod reason;
mod render_pass;
mod scope;
mod sync;
mod traffic;

use ash::vk;

pub use self::advice::{Advice, Cause, Remedy, Verdict};
use self::options::CompileOptions;
pub use self::reason::{Break, BreakReason, LoadReason, StoreReason};
pub use self::render_pass::{Reference, RenderPass, SubpassDependency};
pub use self::scope::{Attachment, Feedback, InputMode, Maps, Resolve, Scope, Subpass};
pub use self::sync::{Barrier, Batch, Dependency, Handover, Queue};
pub use self::traffic::Traffic;
use crate::capabilities::Capabilities;
use crate::graph::State;
pub use crate::graph::access::{Access, Prior};
pub use crate::graph::declaration::{
    Declaration, Import, Origin, Pass, PassIndex, PassKind, Resource, ResourceIndex, ResourceKind,
    TransferOp, Use,
};
pub use crate::graph::{OwnPixel, Subresources};
use crate::opaque::Uncompared;

/// A compiled frame. Print it for a summary, or see [`Plan::report`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Plan {
    /// The frame as declared, but for the [sampled images that have become inputs](Use::sampled_binding).
    pub declaration: Declaration,
    /// If there are any such: the frame before that.
    pub(crate) before_promotion: Option<Box<Declaration>>,
    /// Kept so that [`Plan::advice`] can compile the frame again.
    pub(crate) compiled_for: Uncompared<(Capabilities, CompileOptions)>,
    /// The passes that do not run, because nothing needs their results.
    pub culled: Vec<PassIndex>,
    /// The work, in an order that respects every dependency.
    pub steps: Vec<Step>,
    /// The steps grouped for submission, in the order submitted. The first and the last batch are
    /// on the graphics queue, and every other batch lies between them.
    pub batches: Vec<Batch>,
    /// What was decided for each declared resource.
    pub resources: Vec<ResourcePlan>,
    /// The blocks of memory that transient resources share.
    pub heaps: Vec<Heap>,
}

impl Plan {
    /// The rendering scopes, in order.
    pub fn scopes(&self) -> impl Iterator<Item = &Scope> {
        self.steps.iter().filter_map(Step::scope)
    }

    /// The names of the passes of each scope.
    pub fn scope_names(&self) -> Vec<Vec<&str>> {
        let name = |subpass: &Subpass| self.declaration.pass_name(subpass.pass);
        self.scopes().map(|scope| scope.subpasses.iter().map(name).collect()).collect()
    }

    /// The frame before any sampled image became an input.
    #[inline]
    pub(crate) fn as_declared(&self) -> &Declaration {
        self.before_promotion.as_deref().unwrap_or(&self.declaration)
    }

    /// Each break, with the step of the scope that it begins.
    pub(crate) fn breaks(&self) -> impl Iterator<Item = (usize, Break)> {
        let steps = self.steps.iter().enumerate();
        steps.filter_map(|(index, step)| Some((index, step.scope()?.merge_break?)))
    }

    /// Indexed by pass; `None` for one that is culled.
    pub(crate) fn step_of_each_pass(&self) -> Vec<Option<usize>> {
        let mut step_of = vec![None; self.declaration.passes.len()];
        for (index, step) in self.steps.iter().enumerate() {
            step.passes().for_each(|pass| step_of[pass.index()] = Some(index));
        }
        step_of
    }

    /// The modelled attachment traffic of the whole frame.
    pub fn traffic(&self) -> Traffic {
        let mut total = Traffic::default();
        self.scopes().for_each(|scope| total += scope.traffic);
        total
    }

    /// The bytes of transient memory, after aliasing. Lazily allocated images are not counted.
    pub fn transient_bytes(&self) -> u64 {
        self.heaps.iter().map(|heap| heap.bytes).sum()
    }
}

/// One scope, or one compute or transfer pass, with the single barrier call before it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The barriers on resources.
    pub barriers: Vec<Barrier>,
    /// A global barrier in the same call, for writes by the earlier occupants of aliased memory.
    pub aliasing: Option<Dependency>,
    /// The work.
    pub work: Work,
}

impl Step {
    /// The scope, if this step is one.
    #[inline]
    pub fn scope(&self) -> Option<&Scope> {
        match &self.work {
            Work::Scope(scope) => Some(scope),
            Work::Pass(_) => None,
        }
    }

    /// The passes that the step runs, in order.
    pub fn passes(&self) -> impl Iterator<Item = PassIndex> {
        let (subpasses, single) = match &self.work {
            Work::Scope(scope) => (&scope.subpasses[..], None),
            Work::Pass(pass) => (&[][..], Some(*pass)),
        };
        subpasses.iter().map(|subpass| subpass.pass).chain(single)
    }
}

/// What a step does.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(
    clippy::large_enum_variant,
    reason = "most steps are scopes, so a box would only add an allocation"
)]
pub enum Work {
    /// One or more raster passes between `vkCmdBeginRendering` and `vkCmdEndRendering`.
    Scope(Scope),
    /// A compute or transfer pass.
    Pass(PassIndex),
}

/// What the compiler decided for one image or buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ResourcePlan {
    /// The usage that an image needs.
    pub image_usage: vk::ImageUsageFlags,
    /// The usage that a buffer needs.
    pub buffer_usage: vk::BufferUsageFlags,
    /// The first and the last step that use it, if any does.
    pub steps: Option<(usize, usize)>,
    /// Where it lives.
    pub memory: Memory,
    /// The state in which an imported resource leaves the frame.
    pub end: Option<State>,
    /// Whether both queues read it at once. They then share it, and never hand it over.
    pub shared: bool,
}

/// Where a resource lives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Memory {
    /// Nowhere, as no step uses it.
    Unused,
    /// In memory of its own that outlives the frame.
    External,
    /// In lazily allocated memory, as it never leaves its scope.
    Lazy,
    /// In a shared heap.
    Heap(Placement),
}

/// A resource's place in a heap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Placement {
    /// The position in [`Plan::heaps`].
    pub heap: usize,
    /// The offset from the heap's start.
    pub offset: u64,
    /// The size, padding included.
    pub bytes: u64,
}

/// A block of memory that transient resources share.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Heap {
    /// The size.
    pub bytes: u64,
    /// The alignment of its start.
    pub alignment: u64,
    /// The memory types that suit all of its resources, as a bit mask.
    pub memory_types: u32,
    /// The most bytes that are live at once: no placement could be smaller.
    pub peak_live_bytes: u64,
}
