//! Counting what plans hold, to show that random frames reach each of the compiler's decisions.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use framefuse::plan::{
    Access, BreakReason, InputMode, Maps, Memory, Placement, Reference, Scope, Step, Use,
};
use framefuse::vk::ShaderStageFlags as Shader;
use framefuse::{Feature, ImageKind, Plan};

use super::declare::PREVIOUS;
use super::frame::RandomFrame;
use super::sightings::expressive_traits;

/// Fewer frames than this, as when one seed is run again, say nothing about shares.
const SAMPLE: usize = 200;

/// Something that a plan may hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Trait {
    /// A scope of several passes.
    Merge,
    /// A location map that is not the identity.
    Remap,
    /// Inputs read from the scope's attachments.
    LocalInput,
    /// A sampled image that has become an input.
    Promotion,
    /// Inputs fetched from memory.
    FetchedInput,
    /// Depth or stencil read locally.
    DepthInput,
    /// A clear that no load op covers.
    MidScopeClear,
    /// A multisample resolve.
    Resolve,
    /// A scope with views.
    Multiview,
    /// A scope that ends at the tile budget, or at the limit on attachments.
    FullScope,
    /// Passes out of their declared order.
    Reordering,
    /// A pass that does not run.
    Culling,
    /// Two resources in the same memory.
    Aliasing,
    /// More than one heap.
    SeveralHeaps,
    /// A resource handed from one queue to the other.
    OwnershipTransfer,
    /// A resource that both queues read at once.
    SharedRead,
    /// A write mask left open for early depth culling.
    OpenMask,
    /// A binding that the vertex shader alone is known to use.
    VertexBinding,
    /// A binding that the fragment shader alone is known to use.
    FragmentBinding,
    /// A read of a history's previous image.
    History,
    /// A use of a 3D image.
    Volume,
    /// A scope that is a render pass object.
    RenderPass,
    /// An attachment that a subpass keeps for a later one.
    Preserved,
    /// Programmable blending in a subpass.
    SelfDependency,
    /// A resolve in a render pass object.
    SubpassResolve,
    /// Programmable blending that the device orders.
    FeedbackInOrder,
    /// Programmable blending with a barrier before each draw.
    FeedbackByBarriers,
    /// Programmable blending with a copy before each draw.
    FeedbackByCopies,
    /// Several draws in a pass that reads its own attachment.
    FeedbackOverDraws,
    /// A pass that reads the depth or stencil that it writes.
    DepthFeedback,
    /// A `samplerBuffer`.
    UniformTexelBuffer,
    /// An `imageBuffer`.
    StorageTexelBuffer,
    /// An image that is sampled through a bind group.
    GroupedImage,
    /// A buffer that a pass only says it reads.
    UnboundBuffer,
    /// An image seen in its other format.
    ViewFormat,
    /// A copy of regions between images.
    RegionCopy,
    /// A blit of regions.
    RegionBlit,
    /// A copy of regions to or from a buffer.
    PackedRegions,
    /// A copy of ranges between buffers.
    BufferRanges,
    /// A fill of part of a buffer.
    RangeFill,
    /// A transfer within one mip or buffer.
    InPlace,
    /// Slices of a volume as an attachment.
    Slice,
    /// An attachment that is larger than the others may be.
    LargerAttachment,
    /// A pass that the engine adds to zero what is unwritten.
    ZeroFill,
    /// A draw with its own viewport.
    Viewport,
    /// A draw with its own stencil reference.
    StencilReference,
    /// An array of descriptors with a length.
    FixedArray,
    /// One without.
    RuntimeArray,
    /// A buffer that is reached by its address.
    Address,
    /// An image that is reached through a table.
    TabledImage,
    /// An indirect draw with its count in a buffer.
    CountedDraw,
    /// Tessellation shaders.
    Tessellation,
    /// A geometry shader.
    GeometryShader,
    /// A mesh shader alone.
    MeshShader,
    /// A task shader.
    TaskShader,
    /// A ray query.
    Ray,
    /// An acceleration structure that is updated between two passes that trace it.
    StructureUpdate,
    /// Two steps that write one buffer with no barrier between them.
    OverlappingWrites,
}

impl Trait {
    /// What [expressive](super::Recipe::expressive) frames hold on any device.
    pub const EXPRESSIVE: [Self; 18] = [
        Self::FeedbackOverDraws,
        Self::DepthFeedback,
        Self::UniformTexelBuffer,
        Self::StorageTexelBuffer,
        Self::GroupedImage,
        Self::UnboundBuffer,
        Self::ViewFormat,
        Self::RegionCopy,
        Self::RegionBlit,
        Self::PackedRegions,
        Self::BufferRanges,
        Self::RangeFill,
        Self::InPlace,
        Self::Slice,
        Self::LargerAttachment,
        Self::ZeroFill,
        Self::Viewport,
        Self::StencilReference,
    ];

    /// What [GPU-driven](super::Recipe::gpu_driven) frames hold, each with the feature that it needs.
    pub const GPU_DRIVEN: [(Self, Option<Feature>); 12] = [
        (Self::FixedArray, None),
        (Self::RuntimeArray, Some(Feature::RuntimeArrays)),
        (Self::Address, Some(Feature::BufferAddresses)),
        (Self::TabledImage, Some(Feature::Bindless)),
        (Self::CountedDraw, Some(Feature::IndirectCount)),
        (Self::Tessellation, Some(Feature::Tessellation)),
        (Self::GeometryShader, Some(Feature::GeometryShaders)),
        (Self::MeshShader, Some(Feature::MeshShaders)),
        (Self::TaskShader, Some(Feature::MeshShaders)),
        (Self::Ray, Some(Feature::RayQueries)),
        (Self::StructureUpdate, Some(Feature::RayQueries)),
        (Self::OverlappingWrites, Some(Feature::OverlappingWrites)),
    ];
}

/// How many plans have held each [`Trait`].
#[derive(Debug, Default)]
pub struct Tally {
    plans: usize,
    counts: BTreeMap<Trait, usize>,
}

impl Tally {
    /// Counts one more plan.
    pub fn add(&mut self, plan: &Plan) {
        let subpasses = || plan.scopes().flat_map(|scope| &scope.subpasses);
        let is_full = |reason| {
            matches!(reason, BreakReason::TileBudget { .. } | BreakReason::ColorAttachments(_))
        };
        let declaration = &plan.declaration;
        let uses =
            || plan.steps.iter().flat_map(Step::passes).flat_map(|pass| declaration.uses(pass));
        let is_bound =
            |used: &Use, stages| used.stages == stages && !matches!(used.access, Access::Input(_));
        let is_history = |used: &Use| {
            !used.access.writes() && declaration.resource_name(used.resource).ends_with(PREVIOUS)
        };
        let is_volume = |used: &Use| {
            declaration[used.resource].image().is_some_and(|desc| desc.kind == ImageKind::Volume)
        };
        let objects = || plan.scopes().filter_map(|scope| scope.render_pass.as_ref());
        let resolves = |scope: &Scope| scope.attachments.iter().any(|own| own.resolve.is_some());
        let held = [
            (Trait::Promotion, uses().any(|used| used.sampled_binding.is_some())),
            (Trait::RenderPass, objects().next().is_some()),
            (
                Trait::Preserved,
                objects()
                    .flat_map(|own| &own.references)
                    .any(|row| row.contains(&Reference::Preserved)),
            ),
            (
                Trait::SelfDependency,
                objects().flat_map(|own| &own.dependencies).any(|own| own.from == own.to),
            ),
            (
                Trait::SubpassResolve,
                plan.scopes().any(|scope| scope.render_pass.is_some() && resolves(scope)),
            ),
            (Trait::VertexBinding, uses().any(|used| is_bound(used, Shader::VERTEX))),
            (Trait::FragmentBinding, uses().any(|used| is_bound(used, Shader::FRAGMENT))),
            (Trait::History, uses().any(is_history)),
            (Trait::Volume, uses().any(is_volume)),
            (Trait::Merge, plan.scopes().any(|scope| scope.subpasses.len() > 1)),
            (Trait::Remap, subpasses().any(|s| s.maps.locations != Maps::IDENTITY.locations)),
            (Trait::LocalInput, subpasses().any(|s| s.inputs == InputMode::Local)),
            (Trait::FetchedInput, subpasses().any(|s| s.inputs == InputMode::Fetched)),
            (
                Trait::DepthInput,
                subpasses().any(|s| s.maps.depth_input.or(s.maps.stencil_input).is_some()),
            ),
            (Trait::MidScopeClear, subpasses().any(|s| !s.clears.is_empty())),
            (Trait::Resolve, plan.scopes().any(resolves)),
            (Trait::Multiview, plan.scopes().any(|scope| scope.view_mask != 0)),
            (
                Trait::FullScope,
                plan.scopes()
                    .filter_map(|scope| scope.merge_break)
                    .any(|split| is_full(split.reason)),
            ),
            (Trait::Reordering, !plan.steps.iter().flat_map(Step::passes).is_sorted()),
            (Trait::Culling, !plan.culled.is_empty()),
            (Trait::Aliasing, aliases(plan)),
            (Trait::SharedRead, plan.resources.iter().any(|resource| resource.shared)),
            (Trait::OpenMask, subpasses().any(|subpass| subpass.unmasked != 0)),
            (Trait::SeveralHeaps, plan.heaps.len() > 1),
            (
                Trait::OwnershipTransfer,
                plan.batches.iter().flat_map(|batch| &batch.closing).any(|b| b.handover.is_some()),
            ),
        ];
        self.plans += 1;
        held.into_iter()
            .filter(|held| held.1)
            .for_each(|(held, _)| *self.counts.entry(held).or_default() += 1);
    }

    /// Counts one more plan, and what only an expressive or a GPU-driven frame holds too.
    pub fn add_expressive(&mut self, frame: &RandomFrame, plan: &Plan) {
        self.add(plan);
        for held in BTreeSet::from_iter(expressive_traits(frame, plan)) {
            *self.counts.entry(held).or_default() += 1;
        }
    }

    /// Fails unless each trait was in some plan.
    #[track_caller]
    pub fn assert_seen(&self, traits: &[Trait]) {
        for &wanted in traits.iter().filter(|_| self.plans >= SAMPLE) {
            assert!(self.count(wanted) > 0, "{wanted:?} is in none of {self}");
        }
    }

    /// The plans that held `wanted`.
    pub fn count(&self, wanted: Trait) -> usize {
        self.counts.get(&wanted).copied().unwrap_or(0)
    }

    /// Fails unless each trait was in at least this percentage of the plans.
    #[track_caller]
    pub fn assert_at_least(&self, shares: &[(Trait, usize)]) {
        for &(wanted, percent) in shares.iter().filter(|_| self.plans >= SAMPLE) {
            assert!(
                100 * self.count(wanted) >= percent * self.plans,
                "{wanted:?} is under {percent}% of {self}"
            );
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} plans", self.plans)?;
        self.counts
            .iter()
            .try_for_each(|(held, count)| write!(f, ", {held:?} {}%", 100 * count / self.plans))
    }
}

fn aliases(plan: &Plan) -> bool {
    let placement =
        |memory| if let Memory::Heap(placement) = memory { Some(placement) } else { None };
    let mut placed: Vec<Placement> =
        plan.resources.iter().filter_map(|resource| placement(resource.memory)).collect();
    placed.sort_by_key(|place| (place.heap, place.offset));
    placed
        .windows(2)
        .any(|pair| pair[0].heap == pair[1].heap && pair[0].offset + pair[0].bytes > pair[1].offset)
}
