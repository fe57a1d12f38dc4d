//! The frame's resources, as the shaders of one pass find them.

use std::sync::Arc;

use ash::vk;

use super::backing::Backing;
use super::feedback::InputCopy;
use crate::compile::{descriptor_layout, sampled_layout};
use crate::device::{Gpu, Owned};
use crate::error::{Error, Result};
use crate::pipeline::{Compatibility, PassInterface};
use crate::plan::{Access, InputMode, PassIndex, Plan, Use};
use crate::resource::{Descriptor, ImageObject, LayoutBinding, ViewKey};

/// One pass of a bound plan, in the frame being recorded.
pub(crate) struct PassResources<'a> {
    pub gpu: &'a Arc<Gpu>,
    pub plan: &'a Plan,
    /// Indexed by resource.
    pub backings: &'a [Backing],
    pub pass: PassIndex,
    /// `None` if the pass is culled.
    pub step: Option<usize>,
    /// `None` unless the pass draws.
    pub interface: Option<&'a PassInterface>,
    pub copies: &'a [InputCopy],
    /// Which of the frames in flight this is.
    pub slot: usize,
}

impl PassResources<'_> {
    pub fn compatibility(&self) -> Compatibility<'_> {
        Compatibility { declaration: &self.plan.declaration, pass: self.pass }
    }

    /// The image, the view and the layout in which shaders find `used`. `kind` is the view that they ask for.
    pub fn image(
        &self,
        used: &Use,
        kind: Option<vk::ImageViewType>,
    ) -> Option<(&ImageObject, ViewKey, vk::ImageLayout)> {
        let (image, range, layout) = match self.copies.iter().find(|copy| copy.input == *used) {
            Some(copy) => (&*copy.image, copy.range(), sampled_layout(used.range.aspects)),
            None => {
                let scope = self.step.and_then(|step| self.plan.steps[step].scope());
                let layout = descriptor_layout(&self.plan.declaration, self.pass, used, scope);
                (self.backings[used.resource.index()].image()?, used.range, layout)
            }
        };
        let is_array =
            |own: &PassInterface| own.input_mode() == InputMode::Fetched && own.view_mask() != 0;
        let view = match kind {
            _ if used.access.is_input() && self.interface.is_some_and(is_array) => {
                ViewKey::new(range, vk::ImageViewType::TYPE_2D_ARRAY)
            }
            _ if used.access.is_input() => ViewKey::flat(range),
            Some(kind) => ViewKey::new(range, kind),
            None => image.natural_view(range),
        };
        Some((image, view.in_format(self.plan.declaration.format_of(used)), layout))
    }

    /// The highest offset at which a block of `bytes` lies within the buffer at `binding`.
    pub(super) fn last_offset(&self, (binding, bytes): (u32, u64)) -> u32 {
        let used = self
            .plan
            .declaration
            .uses(self.pass)
            .iter()
            .find(|used| used.access == Access::Uniform(binding));
        let buffer =
            used.and_then(|used| self.backings[used.resource.index()].buffer()).unwrap_or_default();
        u32::try_from(buffer.bytes.saturating_sub(bytes)).unwrap_or(u32::MAX)
    }

    /// What `entry` of the graph's set must hold for `used`. A texel buffer's view is put in `view`.
    pub(super) fn descriptor(
        &self,
        entry: &LayoutBinding,
        used: &Use,
        view: &mut Option<Owned<vk::BufferView>>,
    ) -> Result<Descriptor> {
        let check = self.compatibility();
        if let Backing::Structure(structure) = &self.backings[used.resource.index()] {
            return Ok(Descriptor::Structure(*structure.raw));
        }
        let Some((image, key, layout)) = self.image(used, entry.shape.map(|shape| shape.view_type))
        else {
            let mut range = self.backings[used.resource.index()].buffer().unwrap_or_default();
            let blame =
                |error: Error| error.on_resource(check.declaration.resource_name(used.resource));
            if used.format != vk::Format::UNDEFINED {
                return Ok(Descriptor::Texels(
                    **view.insert(range.texel_view(self.gpu, used.format).map_err(blame)?),
                ));
            }
            if entry.kind == vk::DescriptorType::UNIFORM_BUFFER_DYNAMIC {
                range.bytes = range.bytes.min(entry.min_bytes);
            }
            let info =
                range.descriptor(self.gpu, entry.kind).map_err(|problem| blame(problem.into()))?;
            return if info.range < entry.min_bytes {
                Err(check.too_small(used, entry, info.range))
            } else {
                Ok(Descriptor::Buffer(info))
            };
        };
        if !image.allows(key) {
            return Err(check.wrong_view(used, key.kind));
        }
        let mut info =
            vk::DescriptorImageInfo::default().image_view(image.view(key)?).image_layout(layout);
        if let (Access::Sampled(_, sampler), vk::DescriptorType::COMBINED_IMAGE_SAMPLER) =
            (used.access, entry.kind)
        {
            info.sampler = self.gpu.sampler(sampler)?;
        }
        Ok(Descriptor::Image(info))
    }
}
