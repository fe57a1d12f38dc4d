//! Declaring raster and compute passes.

use std::marker::PhantomData;

use ash::vk;

use super::access::{Access, Prior};
use super::clear::ClearValue;
use super::declaration::{BareSampler, PassKind, ResourceIndex, Use};
use super::frame_graph::Graph;
use super::handle::{AnyResource, BufferId, ImageId, Reach, Subimage};
use super::image::Subresources;
use super::own_pixel::OwnPixel;
use super::sampler::Sampler;
use crate::error::{Problem, Slot};
use crate::limits::MAX_USES_PER_PASS;

/// Marks the builder of a pass that draws.
#[derive(Debug)]
pub enum Raster {}

/// Marks the builder of a pass that dispatches.
#[derive(Debug)]
pub enum Compute {}

/// Declares what one pass reads and writes. Each call takes effect at once.
///
/// Locations, input indices and bindings are the shaders' own numbers. Bindings are those of
/// the graph's descriptor set, which is set 0 unless the pipeline says otherwise.
///
/// `Work` is `()` on a [`Graph`]. On a [`Frame`](crate::Frame) the builder also has the methods
/// that give the pass its commands.
#[derive(Debug)]
pub struct PassBuilder<'g, Kind, Work = ()> {
    pub(crate) graph: &'g mut Graph,
    pub(crate) work: Work,
    kind: PhantomData<Kind>,
}

impl Graph {
    /// Declares a pass that draws.
    #[inline]
    #[track_caller]
    pub fn raster(&mut self, name: &str) -> PassBuilder<'_, Raster> {
        PassBuilder::raster(self, name, ())
    }

    /// Declares a pass that dispatches.
    #[track_caller]
    pub fn compute(&mut self, name: &str) -> PassBuilder<'_, Compute> {
        PassBuilder::compute(self, name, ())
    }
}

impl<'g, Kind, Work> PassBuilder<'g, Kind, Work> {
    #[inline]
    #[track_caller]
    fn new(graph: &'g mut Graph, name: &str, kind: PassKind, work: Work) -> Self {
        graph.add_pass(name, kind);
        Self { graph, work, kind: PhantomData }
    }

    #[inline(always)]
    fn using(self, target: impl Into<AnyResource>, reach: Reach, access: Access) -> Self {
        self.graph.add_use(target.into(), reach, access);
        self
    }

    /// Samples an image. A shader that keeps its sampler apart ignores `sampler`.
    #[inline]
    pub fn sampled(self, binding: u32, image: impl Into<Subimage>, sampler: Sampler) -> Self {
        self.using(image.into(), Reach::ONE_ASPECT, Access::Sampled(binding, sampler))
    }

    /// Gives a sampler a binding of its own, as HLSL and Slang shaders want.
    pub fn sampler(self, binding: u32, sampler: Sampler) -> Self {
        let pass = self.graph.last_pass();
        if self.graph.declaration.samplers(pass).len() >= MAX_USES_PER_PASS {
            self.graph.refuse_more_in_pass("samplers in a pass");
        } else {
            self.graph.declaration.samplers.push(BareSampler { pass, binding, sampler });
        }
        self
    }

    /// Reads a uniform buffer.
    pub fn uniform(self, binding: u32, buffer: BufferId) -> Self {
        self.using(buffer, Reach::ONE_OF_EACH, Access::Uniform(binding))
    }

    /// Reads a buffer as texels of `format`: GLSL's `samplerBuffer`. For an `imageBuffer`, give
    /// [`BufferId::texels`] to one of the storage methods.
    pub fn texel_buffer(self, binding: u32, buffer: BufferId, format: vk::Format) -> Self {
        self.using(buffer.texels(format), Reach::ONE_OF_EACH, Access::Texels(binding))
    }

    /// Samples an image, or reads a buffer as storage, by some other way than the graph's set: through a
    /// [bind group](crate::BindGroupBuilder::image), a table, its address, or a set of the host's.
    pub fn reads(self, resource: impl Into<AnyResource>) -> Self {
        self.using(resource, Reach::ONE_ASPECT, Access::UnboundRead)
    }

    /// Writes a buffer through its address, or a storage image or buffer through a set of the host's. To
    /// see what earlier passes left there, declare it with [`reads`](Self::reads) as well.
    pub fn writes(self, resource: impl Into<AnyResource>) -> Self {
        self.using(resource, Reach::ONE_ASPECT, Access::UnboundWrite)
    }

    /// Makes an array of the binding that was declared last: these follow it, and are used in the same
    /// way. A shader's fixed array that is longer repeats the last of them.
    pub fn elements<R: Into<AnyResource>>(self, further: impl IntoIterator<Item = R>) -> Self {
        let is_array = |used: &Use| {
            matches!(used.access.slot(), Some(Slot::Binding(_)))
                && !matches!(used.access, Access::Traced(_))
        };
        let Some(last) = self.graph.open_uses().last().copied().filter(is_array) else {
            let advice = "declare the first element of an array, an image or a buffer, just before `elements`";
            self.graph.fail_in_pass(None, Problem::Undeclared { advice });
            return self;
        };
        let is_image = self.graph.declaration[last.resource].image().is_some();
        let reach = if let Access::Sampled(..) = last.access {
            Reach::ONE_ASPECT
        } else {
            Reach::ONE_OF_EACH
        };
        for (element, resource) in (last.element + 1..).zip(further) {
            let resource = resource.into();
            if matches!(resource, AnyResource::Image(_)) != is_image {
                self.graph.fail_in_pass(
                    None,
                    Problem::BrokenRule { rule: "an array holds images or buffers, not both" },
                );
                break;
            }
            let Some(used) = self.graph.add_use(resource, reach, last.access) else { break };
            (used.element, used.stages) = (element, last.stages);
        }
        self
    }

    /// Writes each mip of an image as one element of an array of storage images.
    pub fn storage_write_mips(self, binding: u32, image: ImageId) -> Self {
        let mips = self.graph.image_desc(image).map_or(1, |desc| desc.mips);
        self.storage_write(binding, image.mip(0)).elements((1..mips).map(|mip| image.mip(mip)))
    }

    /// Lets the pass's storage writes to a resource declared above run beside those of the passes next to
    /// it that say the same, with no barrier. They must use atomics, or write different parts.
    pub fn may_overlap(self, resource: impl Into<AnyResource>) -> Self {
        let Some((resource, range)) = self.graph.select(resource.into(), Reach::ANY_USE) else {
            return self;
        };
        let (uses, mut is_written) = (self.graph.open_uses(), false);
        for at in 0..uses.len() {
            let write = uses[at];
            let is_chosen = write.resource == resource && range.contains(&write.range);
            if is_chosen && write.access.is_storage() && write.access.writes() {
                is_written = true;
                // Reads of those same parts belong to its atomics. Any other read needs its barrier.
                let beside = uses.iter_mut().filter(|used| {
                    used.resource == resource
                        && write.range.contains(&used.range)
                        && (used.access.is_storage() || used.access == Access::UnboundRead)
                });
                beside.for_each(|used| used.may_overlap = true);
            }
        }
        if !is_written {
            let advice = "declare it as storage that the pass writes before `may_overlap`";
            self.graph.fail_in_pass(Some(resource), Problem::Undeclared { advice });
        }
        self
    }

    /// Reads a storage image or buffer.
    pub fn storage_read(self, binding: u32, resource: impl Into<AnyResource>) -> Self {
        self.using(resource, Reach::ONE_OF_EACH, Access::StorageRead(binding))
    }

    /// Writes a storage image or buffer, without reading what earlier passes left there.
    pub fn storage_write(self, binding: u32, resource: impl Into<AnyResource>) -> Self {
        self.using(resource, Reach::ONE_OF_EACH, Access::StorageWrite(binding))
    }

    /// Reads and writes a storage image or buffer.
    pub fn storage_read_write(self, binding: u32, resource: impl Into<AnyResource>) -> Self {
        self.using(resource, Reach::ONE_OF_EACH, Access::StorageReadWrite(binding))
    }

    /// Takes the parameters of indirect draws or dispatches from a buffer.
    pub fn indirect_buffer(self, buffer: BufferId) -> Self {
        self.using(buffer, Reach::ONE_OF_EACH, Access::Indirect)
    }

    /// Promises that the pass writes all of a resource declared above (for an attachment, all of
    /// the render area). The earlier contents are then not loaded, and their writers may be culled.
    pub fn overwrite(self, resource: impl Into<AnyResource>) -> Self {
        let advice = "declare it as something that the pass writes before `overwrite`";
        let writes =
            |access: Access| access.writes() && !matches!(access, Access::StorageReadWrite(_));
        self.set_prior(resource.into(), writes, advice, |_, _, _| Some(Prior::Overwrite))
    }

    /// Keeps the pass even if nothing reads its results. Such passes stay in their declared order.
    pub fn side_effects(self) -> Self {
        self.graph.last_pass_mut().side_effects = true;
        self
    }

    /// Names the shader stages that use a binding declared above, where the engine cannot see the
    /// pass's pipelines. Otherwise its barriers cover every graphics shader in a raster pass, and
    /// the compute shader in a compute pass, so one that traces rays needs this.
    pub fn stages(self, binding: u32, stages: vk::ShaderStageFlags) -> Self {
        let slot = Slot::Binding(binding);
        let elements = self.graph.open_uses().iter_mut().filter(|u| u.access.slot() == Some(slot));
        if elements.map(|declared| declared.stages |= stages).count() == 0 {
            self.graph.fail_in_pass(None, Problem::MissingSlot { slot });
        }
        self
    }

    #[inline]
    fn set_prior(
        self,
        target: AnyResource,
        accepts: impl Fn(Access) -> bool,
        advice: &'static str,
        prior: impl FnOnce(&mut Graph, ResourceIndex, Subresources) -> Option<Prior>,
    ) -> Self {
        let Some((resource, range)) = self.graph.select(target, Reach::ANY_USE) else {
            return self;
        };
        let Some(prior) = prior(self.graph, resource, range) else { return self };
        let mut found = false;
        for declared in self.graph.open_uses() {
            let selected = declared.resource == resource && range.contains(&declared.range);
            if selected && accepts(declared.access) {
                declared.prior = prior;
                found = true;
            }
        }
        if !found {
            self.graph.fail_in_pass(Some(resource), Problem::Undeclared { advice });
        }
        self
    }
}

impl<'g, Work> PassBuilder<'g, Raster, Work> {
    #[inline]
    #[track_caller]
    pub(crate) fn raster(graph: &'g mut Graph, name: &str, work: Work) -> Self {
        Self::new(graph, name, PassKind::Raster { area: None, view_mask: 0 }, work)
    }

    /// Draws to a colour attachment, over whatever earlier passes left there.
    #[inline]
    pub fn color(self, location: u32, image: impl Into<Subimage>) -> Self {
        self.using(image.into(), Reach::ATTACHMENT, Access::Color(location))
    }

    /// Like [`color`](Self::color), and lets draws send their coverage mask there with
    /// [`Draw::coverage_to`](crate::Draw::coverage_to). The format is R8, R16 or R32, UINT or SINT.
    pub fn coverage(self, location: u32, image: impl Into<Subimage>) -> Self {
        self.using(image.into(), Reach::ATTACHMENT, Access::Coverage(location))
    }

    /// Tests against and writes the depth and stencil attachment.
    #[inline]
    pub fn depth(self, image: impl Into<Subimage>) -> Self {
        self.using(image.into(), Reach::ATTACHMENT, Access::DepthWrite)
    }

    /// Tests against the depth and stencil attachment without writing it, so the pass may also
    /// read it in shaders. To write one aspect and not the other, declare each on its own.
    pub fn depth_read_only(self, image: impl Into<Subimage>) -> Self {
        self.using(image.into(), Reach::ATTACHMENT, Access::DepthRead)
    }

    /// Reads the pixel being shaded from an image, as the shader's input attachment `index`.
    /// Unlike sampling, this lets the pass merge with the one that drew the image.
    ///
    /// The pass may also draw to it, for programmable blending. Each draw then reads what earlier draws
    /// left. Fragments of one draw that overlap see each other only with
    /// [`Feature::RasterOrder`](crate::Feature::RasterOrder).
    #[inline]
    pub fn input(self, index: u32, image: impl Into<Subimage>) -> Self {
        self.using(image.into(), Reach::ONE_OF_EACH, Access::Input(index))
    }

    /// Clears the render area of an attachment declared above, before the pass draws.
    #[inline]
    pub fn clear(self, image: impl Into<Subimage>, value: impl Into<ClearValue>) -> Self {
        let advice = "declare it with `color` or `depth` before `clear`";
        let drawn = |access: Access| access.is_attachment() && access.writes();
        let prior =
            |graph: &mut Graph, resource, range| graph.add_clear(resource, range, value.into());
        self.set_prior(image.into().into(), drawn, advice, prior)
    }

    /// Resolves a multisampled attachment declared above into `target`, after the pass draws.
    /// Float colour is averaged; integers, depth and stencil take sample 0.
    pub fn resolve(self, attachment: impl Into<Subimage>, target: impl Into<Subimage>) -> Self {
        self.resolve_with(attachment, target, vk::ResolveModeFlags::NONE)
    }

    /// Like [`resolve`](Self::resolve), in a chosen mode such as the least or greatest depth.
    pub fn resolve_with(
        self,
        attachment: impl Into<Subimage>,
        target: impl Into<Subimage>,
        mode: vk::ResolveModeFlags,
    ) -> Self {
        let selected = self.graph.select(attachment.into().into(), Reach::ANY_USE);
        let Some((resource, range)) = selected else { return self };
        let position = self.graph.open_uses().iter().position(|declared| {
            declared.resource == resource
                && declared.access.is_attachment()
                && range.contains(&declared.range)
        });
        let Some(position) = position else {
            let advice = "declare it with `color` or `depth` before `resolve`";
            self.graph.fail_in_pass(Some(resource), Problem::Undeclared { advice });
            return self;
        };
        let access = Access::Resolve(position as u32, mode);
        if let Some(declared) = self.graph.add_use(target.into().into(), Reach::ATTACHMENT, access)
        {
            declared.prior = Prior::Overwrite;
        }
        self
    }

    /// Takes vertices from a buffer of this frame.
    pub fn vertex_buffer(self, buffer: BufferId) -> Self {
        self.using(buffer, Reach::ONE_OF_EACH, Access::Vertices)
    }

    /// Takes indices from a buffer of this frame.
    pub fn index_buffer(self, buffer: BufferId) -> Self {
        self.using(buffer, Reach::ONE_OF_EACH, Access::Indices)
    }

    /// Says that the pass blends with a second source. The engine sees that for itself in the pipelines
    /// that it is given or told of.
    pub fn dual_source(self) -> Self {
        self.graph.last_pass_mut().dual_source = true;
        self
    }

    /// Promises that the shaders read the image that is [sampled](Self::sampled) at `binding` only at the pixel
    /// that they shade, where the engine cannot prove that. If the pass then merges, each read gives that
    /// texel, whatever its coordinate and its filter. For pipelines of the host's, use [`input`](Self::input).
    pub fn own_pixel(self, binding: u32) -> Self {
        let mut uses = self.graph.open_uses().iter_mut();
        match uses.find(|used| matches!(used.access, Access::Sampled(own, _) if own == binding)) {
            Some(used) if matches!(used.own_pixel, OwnPixel::Doubted(own) if !own.yields_to_promise()) =>
                {}
            Some(used) => used.own_pixel = OwnPixel::Promised,
            None => {
                self.graph.fail_in_pass(None, Problem::MissingSlot { slot: Slot::Binding(binding) })
            }
        }
        self
    }

    /// Lets a pass with a callback be merged on a device without local read, as a subpass of a render pass
    /// object. It may also become one on a driver that [prefers them](crate::Capabilities::prefers_render_passes).
    /// Other passes need not say so. Any pipeline of the host's in it must then be built for
    /// [`PassInterface::render_pass`](crate::PassInterface::render_pass), where there is one.
    pub fn allow_render_pass(self) -> Self {
        self.graph.last_pass_mut().allows_render_pass = Some(true);
        self
    }

    /// Draws to part of the attachments and keeps the rest. It is also the first viewport. With an area,
    /// the attachments can differ in extent.
    pub fn area(self, [x, y]: [u32; 2], [width, height]: [u32; 2]) -> Self {
        let clamp = |value: u32| value.min(i32::MAX as u32) as i32;
        let offset = vk::Offset2D { x: clamp(x), y: clamp(y) };
        if let PassKind::Raster { area, .. } = &mut self.graph.last_pass_mut().kind {
            *area = Some(vk::Rect2D { offset, extent: vk::Extent2D { width, height } });
        }
        self
    }

    /// Draws each view in `mask` to the attachments' layer of that number (multiview).
    pub fn views(self, mask: u32) -> Self {
        if let PassKind::Raster { view_mask, .. } = &mut self.graph.last_pass_mut().kind {
            *view_mask = mask;
        }
        self
    }
}

impl<'g, Work> PassBuilder<'g, Compute, Work> {
    #[track_caller]
    pub(crate) fn compute(graph: &'g mut Graph, name: &str, work: Work) -> Self {
        Self::new(graph, name, PassKind::Compute { asynchronous: false }, work)
    }

    /// Runs the pass on the device's compute queue, beside the graphics work that it does not
    /// depend on. On a device with one queue it just runs there.
    pub fn asynchronous(self) -> Self {
        self.graph.last_pass_mut().kind = PassKind::Compute { asynchronous: true };
        self
    }
}
