//! The frame's resources, as the shaders of one pass find them.

use std::sync::Arc;

use ash::vk;

use super::backing::Backing;
use crate::compile::descriptor_layout;
use crate::device::Gpu;
use crate::error::Result;
use crate::pipeline::{Compatibility, PassInterface};
use crate::plan::{Access, InputMode, PassIndex, Plan, Subresources, Use};
use crate::resource::{Descriptor, LayoutBinding, ViewKey};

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
    /// Which of the frames in flight this is.
    pub slot: usize,
}

impl PassResources<'_> {
    pub fn compatibility(&self) -> Compatibility<'_> {
        Compatibility { declaration: &self.plan.declaration, pass: self.pass }
    }

    /// The view through which the pass reads an input.
    pub fn input_view(&self, range: Subresources) -> ViewKey {
        let is_array =
            |own: &PassInterface| own.input_mode() == InputMode::Fetched && own.view_mask() != 0;
        match self.interface.is_some_and(is_array) {
            true => ViewKey { range, kind: vk::ImageViewType::TYPE_2D_ARRAY },
            false => ViewKey::flat(range),
        }
    }

    /// The layout of an image throughout the pass.
    pub fn image_layout(&self, used: &Use) -> vk::ImageLayout {
        descriptor_layout(used, self.step.and_then(|step| self.plan.steps[step].scope()))
    }

    /// What `entry` of the graph's set must hold for `used`.
    pub(super) fn descriptor(&self, entry: &LayoutBinding, used: &Use) -> Result<Descriptor> {
        let (backing, check) = (&self.backings[used.resource.index()], self.compatibility());
        let Some(image) = backing.image() else {
            let range = backing.buffer().unwrap_or_default();
            let info = range
                .descriptor(self.gpu, entry.kind)
                .map_err(|problem| check.declaration.blame(self.pass, used.resource, problem))?;
            return if info.range < entry.min_bytes {
                Err(check.too_small(used, entry, info.range))
            } else {
                Ok(Descriptor::Buffer(info))
            };
        };
        let key = match entry.shape.filter(|_| !used.access.is_input()) {
            Some(shape) => ViewKey { range: used.range, kind: shape.view_type },
            None => self.input_view(used.range),
        };
        if !image.allows(key) {
            return Err(check.wrong_view(used, key.kind));
        }
        let mut info = vk::DescriptorImageInfo::default()
            .image_view(image.view(key)?)
            .image_layout(self.image_layout(used));
        if let (Access::Sampled(_, sampler), vk::DescriptorType::COMBINED_IMAGE_SAMPLER) =
            (used.access, entry.kind)
        {
            info.sampler = self.gpu.sampler(sampler)?;
        }
        Ok(Descriptor::Image(info))
    }
}
