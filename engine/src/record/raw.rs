//! A pass's command buffer and resources as handles, addresses and indices, for whatever reaches them
//! other than through the graph's set.

use ash::vk;

use super::commands::{ComputeCommands, RasterCommands};
use super::encoder::Encoder;
use crate::bind::Backing;
use crate::error::{Error, Problem, Result, Slot};
use crate::graph::{BufferId, Handle, Reach, Sampler, Subimage};
use crate::pipeline::GraphLayout;
use crate::plan::{Access, Origin, ResourceIndex, Use};
use crate::resource::TextureTable;

/// An image as the shaders of one pass find it. The handles are valid until the frame has finished.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RawImage {
    /// The image.
    pub image: vk::Image,
    /// A view of the part that the pass declares.
    pub view: vk::ImageView,
    /// The layout of that part, throughout the pass.
    pub layout: vk::ImageLayout,
}

macro_rules! raw_access {
    ($($commands:ident),*) => {$(
        impl $commands<'_> {
            /// Lends the command buffer. Afterwards the engine assumes nothing of its pipelines,
            /// descriptor sets, buffers or dynamic state; nor may `record` assume anything before.
            ///
            /// It must not end the command buffer or the scope, set an attachment map, or use the
            /// frame's resources in any way that the pass does not declare. In a pass that reads its
            /// own attachment, all that one call records counts as one draw.
            pub fn raw<T>(&mut self, record: impl FnOnce(vk::CommandBuffer) -> T) -> T {
                self.0.forget();
                self.0.separate_raw_draws();
                record(self.0.filter.raw)
            }

            /// The set that holds the pass's declared bindings and inputs, for a pipeline of the
            /// host's. It is valid until the frame has finished.
            ///
            /// # Errors
            /// If the layout's shaders do not fit the pass.
            pub fn graph_set(&self, layout: &GraphLayout) -> Result<vk::DescriptorSet> {
                let (pipelines, pass) = self.0.context.pass(self.0.pass);
                pipelines.host_set(&pass, layout)
            }

            /// An image that the pass declares for its shaders, for the host's own descriptors.
            ///
            /// # Errors
            /// If the pass does not declare that part as sampled, as storage or as an input.
            pub fn raw_image(&self, image: impl Into<Subimage>) -> Result<RawImage> {
                self.0.raw_image(image.into())
            }

            /// The address of a buffer that the pass declares with `reads` or `writes`, or of an upload or
            /// a static one. It is valid until the frame has finished.
            ///
            /// # Errors
            /// If it is none of those, or the device lacks [`BufferAddresses`](crate::Feature::BufferAddresses).
            pub fn address(&self, buffer: BufferId) -> Result<u64> {
                self.0.address(buffer)
            }

            /// An index at which `table` holds an image that the pass declares with `reads`, until the
            /// frame has finished. Each call takes another.
            ///
            /// # Errors
            /// If the pass does not declare that part, the table is full, or the image cannot be
            /// filtered as asked.
            pub fn index_in(
                &self,
                table: &TextureTable,
                image: impl Into<Subimage>,
                sampler: Sampler,
            ) -> Result<u32> {
                self.0.index_in(table, image.into(), sampler)
            }

            /// A buffer that the pass declares, or an upload.
            ///
            /// # Errors
            /// If it is neither.
            pub fn raw_buffer(&self, buffer: BufferId) -> Result<vk::DescriptorBufferInfo> {
                self.0.raw_buffer(buffer)
            }
        }
    )*};
}

raw_access!(RasterCommands, ComputeCommands);

impl RasterCommands<'_> {
    /// Tells the engine of draws that went through [`raw`](Self::raw). They count in the
    /// statistics, and towards sharing the next frame's passes among threads.
    pub fn count_raw_draws(&mut self, draws: u32) {
        self.0.filter.stats.draws += u64::from(draws);
    }
}

impl Encoder<'_> {
    fn resource(&self, handle: Handle) -> Result<ResourceIndex, Problem> {
        self.context.graph.resolve(handle)
    }

    fn undeclared(&self, resource: ResourceIndex) -> Error {
        let advice = "declare it on the pass, so that it is ready when the pass runs";
        self.context.plan.declaration.blame(self.pass, resource, Problem::Undeclared { advice })
    }

    fn raw_image(&self, part: Subimage) -> Result<RawImage> {
        let (resource, declaration) =
            (self.resource(part.image.0)?, &self.context.plan.declaration);
        let selected = part.select(declaration.image(resource), Reach::EVERYTHING)?;
        let in_shaders = |access: Access| {
            access.is_input()
                || matches!(access, Access::UnboundRead | Access::UnboundWrite)
                || matches!(access.slot(), Some(Slot::Binding(_)))
        };
        let used = (declaration.uses(self.pass).iter()).find(|used| {
            used.resource == resource && in_shaders(used.access) && selected.contains(&used.range)
        });
        let (_, pass) = self.context.pass(self.pass);
        let (image, view, layout) = used
            .and_then(|used| pass.image(used, None))
            .ok_or_else(|| self.undeclared(resource))?;
        Ok(RawImage { image: image.raw, view: image.view(view)?, layout })
    }

    fn index_in(&self, table: &TextureTable, part: Subimage, sampler: Sampler) -> Result<u32> {
        let (resource, declaration) =
            (self.resource(part.image.0)?, &self.context.plan.declaration);
        let selected = part.select(declaration.image(resource), Reach::ONE_ASPECT)?;
        let is_it = |used: &&Use| {
            (used.resource, used.range, used.access) == (resource, selected, Access::UnboundRead)
        };
        let used = declaration.uses(self.pass).iter().find(is_it);
        let (_, pass) = self.context.pass(self.pass);
        let (image, view, image_layout) = used
            .and_then(|used| pass.image(used, None))
            .ok_or_else(|| self.undeclared(resource))?;
        self.gpu.owns(&table.group().0.gpu)?;
        self.gpu
            .check_sampling(view.format, selected.aspects, Some(sampler))
            .map_err(|problem| declaration.blame(self.pass, resource, problem))?;
        table.lend(vk::DescriptorImageInfo {
            sampler: self.gpu.sampler(sampler)?,
            image_view: image.view(view)?,
            image_layout,
        })
    }

    pub fn address(&self, buffer: BufferId) -> Result<u64> {
        let (resource, declaration) = (self.resource(buffer.0)?, &self.context.plan.declaration);
        let is_unbound = |access| {
            matches!(
                access,
                Access::UnboundRead | Access::UnboundWrite | Access::BuildRead | Access::BuildWrite
            )
        };
        let is_ready = declaration[resource].origin == Origin::Constant
            || declaration
                .uses(self.pass)
                .iter()
                .any(|used| used.resource == resource && is_unbound(used.access));
        match &self.context.bound.backings[resource.index()] {
            Backing::Buffer { object, offset, .. } if is_ready => Ok(offset
                + object
                    .address()
                    .map_err(|problem| declaration.blame(self.pass, resource, problem))?),
            _ => Err(declaration.blame(
                self.pass,
                resource,
                Problem::Undeclared { advice: "declare it with `reads` or `writes`" },
            )),
        }
    }

    pub fn raw_buffer(&self, buffer: BufferId) -> Result<vk::DescriptorBufferInfo> {
        let (resource, declaration) = (self.resource(buffer.0)?, &self.context.plan.declaration);
        let is_ready = declaration[resource].origin == Origin::Constant
            || declaration.uses(self.pass).iter().any(|used| used.resource == resource);
        let range = self.context.bound.backings[resource.index()].buffer().filter(|_| is_ready);
        let range = range.ok_or_else(|| self.undeclared(resource))?;
        Ok(vk::DescriptorBufferInfo { buffer: range.raw, offset: range.offset, range: range.bytes })
    }
}
