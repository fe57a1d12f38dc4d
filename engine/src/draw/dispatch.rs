//! One dispatch, with all of its state.

use bytemuck::NoUninit;

use super::state::{BufferSource, Slice};
use crate::error::Slot;
use crate::limits::MAX_DESCRIPTOR_SETS;
use crate::pipeline::ComputePipeline;
use crate::resource::{BindGroup, StaticBuffer};

/// One dispatch with all of its state. Nothing carries over from the dispatch before.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Dispatch<'a> {
    pub(crate) pipeline: &'a ComputePipeline,
    pub(crate) workgroups: [u32; 3],
    pub(crate) indirect: Option<Slice<&'a StaticBuffer>>,
    pub(crate) groups: [Option<&'a BindGroup>; MAX_DESCRIPTOR_SETS],
    pub(crate) push: &'a [u8],
    pub(crate) uniform_offset: u32,
    pub(crate) mistake: Option<Slot>,
}

impl<'a> Dispatch<'a> {
    /// Dispatches this many workgroups.
    pub fn new(pipeline: &'a ComputePipeline, workgroups: [u32; 3]) -> Self {
        Self {
            pipeline,
            workgroups,
            indirect: None,
            groups: [None; MAX_DESCRIPTOR_SETS],
            push: &[],
            uniform_offset: 0,
            mistake: None,
        }
    }

    /// Takes the number of workgroups from a `VkDispatchIndirectCommand` in a buffer.
    pub fn indirect(
        pipeline: &'a ComputePipeline,
        buffer: impl Into<BufferSource<'a>>,
        offset: u64,
    ) -> Self {
        Self { indirect: Some((buffer.into().0, offset)), ..Self::new(pipeline, [0; 3]) }
    }

    /// Binds a group as descriptor set `set`.
    pub fn group(mut self, set: u32, group: &'a BindGroup) -> Self {
        match self.groups.get_mut(set as usize) {
            Some(place) => *place = Some(group),
            None => self.mistake = Some(Slot::Set(set)),
        }
        self
    }

    /// As [`Draw::uniform_offset`](crate::Draw::uniform_offset).
    pub fn uniform_offset(mut self, bytes: u32) -> Self {
        self.uniform_offset = bytes;
        self
    }

    /// Sets the push constants, as [`Draw::push`](crate::Draw::push) does.
    pub fn push<T: NoUninit>(mut self, constants: &'a T) -> Self {
        self.push = bytemuck::bytes_of(constants);
        self
    }
}
