//! The barriers and queue submissions of a plan.

use ash::vk;

use crate::graph::Subresources;
use crate::graph::declaration::ResourceIndex;

/// What must finish, and what waits for it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dependency {
    /// The stages that must finish.
    pub src_stages: vk::PipelineStageFlags2,
    /// The writes that are made available.
    pub src_access: vk::AccessFlags2,
    /// The stages that wait.
    pub dst_stages: vk::PipelineStageFlags2,
    /// The accesses to which the writes are made visible.
    pub dst_access: vk::AccessFlags2,
}

impl Dependency {
    /// Widens it to cover `other` too.
    pub(crate) fn include(&mut self, other: &Self) {
        self.src_stages |= other.src_stages;
        self.src_access |= other.src_access;
        self.dst_stages |= other.dst_stages;
        self.dst_access |= other.dst_access;
    }
}

/// A barrier on a buffer, or on part of an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Barrier {
    /// The image or buffer.
    pub resource: ResourceIndex,
    /// The part of it.
    pub range: Subresources,
    /// The stages and accesses.
    pub dependency: Dependency,
    /// The layout before. `UNDEFINED` discards the contents. Buffers have it on both sides.
    pub old_layout: vk::ImageLayout,
    /// The layout after.
    pub new_layout: vk::ImageLayout,
    /// Which half of an ownership transfer this is, if it is one.
    pub handover: Option<Handover>,
}

/// One half of a transfer of ownership between the two queues.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Handover {
    /// This queue gives the resource up.
    Release,
    /// This queue takes it.
    Acquire,
}

/// The queues that a frame can run on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Queue {
    /// The graphics queue.
    Graphics,
    /// The second queue family, for asynchronous compute passes.
    Compute,
}

/// Steps that are submitted together. Its semaphore waits and signals cover all stages.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Batch {
    /// The queue.
    pub queue: Queue,
    /// The earlier batch on the other queue that this one waits for.
    pub waits_for: Option<usize>,
    /// Positions in [`Plan::steps`](crate::Plan::steps).
    pub steps: Vec<usize>,
    /// The barriers after its last step: releases, and the end states of imports.
    pub closing: Vec<Barrier>,
}
