//! What every thread reads while a frame is recorded.

use std::sync::Arc;

use super::timestamps::Timer;
use crate::bind::{BoundPass, BoundPlan, PassPipelines, PassResources};
use crate::device::Gpu;
use crate::graph::Graph;
use crate::pipeline::PassInterface;
use crate::plan::{PassIndex, Plan};

pub(crate) struct Context<'r> {
    pub gpu: &'r Arc<Gpu>,
    pub plan: &'r Plan,
    pub bound: &'r BoundPlan,
    pub graph: &'r Graph,
    pub slot: usize,
    pub batch_state: bool,
    pub timer: Option<Timer<'r>>,
}

impl<'r> Context<'r> {
    /// A pass's pipelines, and the resources that their descriptors are written from.
    #[inline]
    pub fn pass(&self, pass: PassIndex) -> (&'r PassPipelines, PassResources<'r>) {
        let Self { gpu, plan, bound, slot, .. } = *self;
        let BoundPass { pipelines, step, interface, feedback, .. } = &bound.passes[pass.index()];
        let (backings, interface) = (&bound.backings, interface.as_deref());
        let copies = feedback.as_ref().map_or(&[][..], |own| &own.copies);
        (
            pipelines,
            PassResources { gpu, plan, backings, pass, step: *step, interface, copies, slot },
        )
    }

    #[inline]
    pub fn interface(&self, pass: PassIndex) -> &'r PassInterface {
        self.bound.passes[pass.index()].interface.as_ref().expect("only raster passes draw")
    }
}
