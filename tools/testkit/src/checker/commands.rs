//! A frame as the device sees it: barriers, semaphores and accesses, in submission order.

use framefuse::plan::{
    Barrier, Dependency, Handover, PassIndex, Queue, ResourceIndex, Subresources,
};
use framefuse::vk::{AccessFlags2 as Access, ImageLayout, PipelineStageFlags2 as Stage};

use super::cells::{Area, Cell, Cells};
use super::stages::{Side, WRITES};

/// `B` is a barrier on one resource, and `T` stands for accesses.
pub struct Queued<B, T> {
    pub queue: Queue,
    /// `None` at the edges of a batch.
    pub step: Option<usize>,
    pub action: Action<B, T>,
}

/// A command of a plan.
pub type Command<'p> = Queued<&'p Barrier, Vec<Touch>>;

pub enum Action<B, T> {
    /// One barrier call. Its barriers do not chain with each other.
    Barriers {
        links: Vec<Link<B>>,
        by_region: bool,
    },
    /// Accesses that need no order among themselves: those of one pass, or a scope's load ops.
    Touches(T),
    Signal,
    /// Waits for the signal at this position among the commands.
    Wait(usize),
}

impl<'p> Command<'p> {
    pub fn links(&self) -> &[Link<&'p Barrier>] {
        match &self.action {
            Action::Barriers { links, .. } => links,
            _ => &[],
        }
    }

    pub fn barriers(&self) -> impl Iterator<Item = &'p Barrier> {
        self.links().iter().filter_map(|link| link.barrier)
    }

    pub fn touches(&self) -> &[Touch] {
        match &self.action {
            Action::Touches(touches) => touches,
            _ => &[],
        }
    }
}

/// One barrier, less the side that an ownership transfer ignores.
#[derive(Clone, Copy)]
pub struct Link<B> {
    pub source: Side,
    pub destination: Side,
    /// `None` for a global barrier.
    pub barrier: Option<B>,
    /// The attachment whose layout a render pass changes here. The link then reaches no other.
    pub attachment: Option<(ResourceIndex, Subresources)>,
}

/// What the search for races needs to know of a barrier on one resource.
pub trait ResourceBarrier: Copy {
    type Cell;
    fn covers(&self, cell: &Self::Cell) -> bool;
    fn handover(&self) -> Option<Handover>;
    /// Only a plan names attachments this way.
    fn is_in(_: &Self::Cell, _: &(ResourceIndex, Subresources)) -> bool {
        false
    }
}

impl ResourceBarrier for &Barrier {
    type Cell = Cell;

    fn covers(&self, cell: &Cell) -> bool {
        cell.is_in(self.resource, &self.range)
    }

    fn handover(&self) -> Option<Handover> {
        self.handover
    }

    fn is_in(cell: &Cell, (resource, range): &(ResourceIndex, Subresources)) -> bool {
        cell.is_in(*resource, range)
    }
}

impl<B: ResourceBarrier> Link<B> {
    /// Each pair is the source and the destination.
    pub fn new(stages: [Stage; 2], access: [Access; 2], barrier: Option<B>) -> Self {
        let source = Side::source(stages[0], access[0]);
        let link = Self {
            source,
            destination: Side::destination(stages[1], access[1]),
            barrier,
            attachment: None,
        };
        match barrier.and_then(|barrier| barrier.handover()) {
            Some(Handover::Release) => Self { destination: Side::default(), ..link },
            Some(_) => Self { source: Side::default(), ..link },
            None => link,
        }
    }

    pub fn planned(dependency: &Dependency, barrier: Option<B>) -> Self {
        let Dependency { src_stages, src_access, dst_stages, dst_access, .. } = *dependency;
        Self::new([src_stages, dst_stages], [src_access, dst_access], barrier)
    }

    /// Whether its access scopes reach `cell`. Its execution dependency reaches everything.
    pub fn covers(&self, cell: &B::Cell) -> bool {
        self.barrier.is_none_or(|barrier| barrier.covers(cell))
            && self.attachment.is_none_or(|own| B::is_in(cell, &own))
    }
}

/// Whether a barrier is itself a write: a layout transition or half of an ownership transfer.
pub fn rewrites(barrier: &Barrier) -> bool {
    barrier.old_layout != barrier.new_layout || barrier.handover.is_some()
}

/// A read or a write of part of a resource.
#[derive(Clone, Copy)]
pub struct Touch {
    pub pass: Option<PassIndex>,
    pub resource: ResourceIndex,
    pub range: Subresources,
    /// The view mask, or 0 for every layer of the range.
    pub views: u32,
    pub area: Area,
    pub stages: Stage,
    /// A single flag.
    pub access: Access,
    pub role: Role,
    /// The layout that the command names. Buffers ignore it.
    pub layout: ImageLayout,
    /// In a render pass object: its subpass, and the image's layout outside the render pass.
    pub subpass: Option<(usize, ImageLayout)>,
    /// Whether a buffer is reached through a view of its texels.
    pub as_texels: bool,
    /// Whether its pass has said that it needs no order with others that say the same.
    pub may_overlap: bool,
    pub effect: Effect,
}

impl Touch {
    pub fn writes(&self) -> bool {
        WRITES.contains(self.access)
    }

    pub fn cells(&self, cells: &Cells) -> impl Iterator<Item = Cell> + use<> {
        let Self { resource, range, views, .. } = *self;
        let is_free = self.role == Role::Free;
        let covered = is_free.then(|| cells.covered(resource, range, views));
        let drawn = (!is_free).then(|| cells.within(resource, range, views));
        covered.into_iter().flatten().chain(drawn.into_iter().flatten())
    }
}

/// What an access is to its scope, which decides the order that it has without a barrier.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Load,
    /// A test, blend, write or clear, in rasterisation order.
    Raster,
    LocalRead,
    /// A local read of what its own pass draws to. A barrier before the draw, or the device, orders it
    /// after earlier draws and clears. A pass may have no draw, so nothing else may rely on that.
    OwnRead,
    /// A draw's own attachment access, where the device orders that with [`Role::OwnRead`].
    Ordered,
    ResolveSource,
    /// It may change at any time in the scope.
    ResolveTarget,
    Store,
    /// A load, store or resolve of depth or stencil, as it rewrites the other aspect unchanged.
    OtherAspect,
    /// Any access that is not tied to a pixel.
    Free,
}

impl Role {
    /// Whether this comes before a `later` access of the same scope with no barrier.
    pub fn precedes(self, later: Self) -> bool {
        use Role::*;
        matches!(
            (self, later),
            (Load, Raster | Ordered | LocalRead | OwnRead | ResolveSource | Store)
                | (Raster | Ordered, Raster | Ordered | OwnRead | ResolveSource | Store)
                | (OwnRead, Ordered)
                | (LocalRead | OwnRead | ResolveSource, Store)
                | (_, OtherAspect)
        )
    }

    /// Whether a by-region barrier can order it.
    pub fn is_per_pixel(self) -> bool {
        matches!(self, Self::Raster | Self::Ordered | Self::LocalRead | Self::OwnRead)
    }
}

/// What an access means for the contents.
#[derive(Clone, Copy)]
pub enum Effect {
    None,
    /// It needs what the use at this position in its pass would see in declared order.
    Observes(usize),
    /// It writes some pixels of its area.
    Adds(Author),
    /// It writes every pixel of its area.
    Replaces(Author),
}

/// Where contents come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Author {
    /// The time before the frame.
    Import,
    Pass(PassIndex),
    /// The clear value with this number.
    Clear(u32),
    /// Nowhere: this has made them undefined.
    Discard(&'static str),
    /// Nowhere, as the other queue has used them without a transfer of ownership.
    Seizure,
}
