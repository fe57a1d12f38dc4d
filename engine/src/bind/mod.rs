//! A plan with its Vulkan objects.

#![allow(unsafe_code, reason = "this module calls Vulkan")]

mod backing;
mod bound_plan;
mod feedback;
mod graph_set;
mod pass_pipelines;
mod pass_resources;
mod phantom_writes;
mod plan_cache;
mod prebuilt;
mod render_areas;
mod timed_steps;

pub(crate) use self::backing::{Backing, External};
pub(crate) use self::bound_plan::{BoundPass, BoundPlan};
pub(crate) use self::feedback::{BoundFeedback, InputCopy};
pub(crate) use self::pass_pipelines::{BoundPipeline, PassPipelines, ResolvedState, StateRequest};
pub(crate) use self::pass_resources::PassResources;
pub(crate) use self::phantom_writes::PHANTOM_BARRIER;
pub(crate) use self::plan_cache::PlanCache;
pub(crate) use self::prebuilt::{BarrierCall, TO_HOST, memory_barrier};
pub use self::timed_steps::GpuTime;
pub(crate) use self::timed_steps::timed_steps;
