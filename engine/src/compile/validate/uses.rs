//! The rules for each use of a resource, and for each pair of uses in one pass.

use ash::vk::{self, FormatFeatureFlags as Can};

use super::check::PassCheck;
use crate::compile::usage::{buffer_usage, image_usage};
use crate::error::{Problem, Result, Slot, require};
use crate::format;
use crate::graph::ImageDesc;
use crate::limits::{MAX_COLOR_ATTACHMENTS, MAX_INPUT_ATTACHMENTS};
use crate::plan::{Access, InputMode, Origin, PassKind, TransferOp, Use};

impl PassCheck<'_> {
    pub(super) fn check_uses(&self) -> Result<()> {
        for (position, used) in self.uses.iter().enumerate() {
            self.of_use(used, self.check_use(used))?;
            for earlier in &self.uses[..position] {
                self.of_use(used, check_pair(earlier, used))?;
            }
        }
        let samplers = self.declaration.samplers(self.pass);
        for (position, sampler) in samplers.iter().enumerate() {
            let slot = Slot::Binding(sampler.binding);
            if self.uses.iter().any(|used| used.access.slot() == Some(slot))
                || samplers[..position].iter().any(|other| other.binding == sampler.binding)
            {
                return self.of_pass(Err(Problem::SlotUsedTwice { slot }));
            }
        }
        Ok(())
    }

    fn check_use(&self, used: &Use) -> Result<(), Problem> {
        self.check_slot(used.access)?;
        let resource = &self.declaration[used.resource];
        if let Some(desc) = resource.image() {
            self.check_format(desc, used)?;
        }
        match resource.origin {
            Origin::Transient => Ok(()),
            Origin::Constant if used.access.writes() => Err(Problem::ReadOnly),
            Origin::Constant => require(
                resource.image().is_none()
                    || matches!(used.access, Access::Sampled(..) | Access::Input(_)),
                "a texture can only be sampled, or read as an input",
            ),
            Origin::Imported(import) => {
                // Inputs must work in any plan, so they need the usage of a fetch.
                let as_image = image_usage(used.access, used.range.aspects, InputMode::Fetched);
                let as_buffer = buffer_usage(used.access);
                match resource.image() {
                    Some(_) if as_image.as_raw() & !import.usage != 0 => {
                        Err(Problem::MissingUsage { usage: format!("{as_image:?}") })
                    }
                    None if as_buffer.as_raw() & !import.usage != 0 => {
                        Err(Problem::MissingUsage { usage: format!("{as_buffer:?}") })
                    }
                    _ => Ok(()),
                }
            }
        }
    }

    fn check_slot(&self, access: Access) -> Result<(), Problem> {
        let colors = self.capabilities.max_color_attachments.min(MAX_COLOR_ATTACHMENTS as u32);
        let inputs = self.capabilities.max_input_attachments.min(MAX_INPUT_ATTACHMENTS as u32);
        let (slot, number, limit) = match access.slot() {
            Some(slot @ Slot::Color(location)) => (slot, location, colors),
            Some(slot @ Slot::Input(index)) => (slot, index, inputs),
            _ => return Ok(()),
        };
        if number < limit { Ok(()) } else { Err(Problem::SlotOutOfRange { slot, limit }) }
    }

    fn check_format(&self, desc: &ImageDesc, used: &Use) -> Result<(), Problem> {
        let format = desc.format;
        let color = format::is_color(format);
        let transfer = match self.declaration[self.pass].kind {
            PassKind::Transfer(op) => Some(op),
            _ => None,
        };
        let linear = Can::SAMPLED_IMAGE_FILTER_LINEAR;
        let (fits, needed, usage) = match (used.access, transfer) {
            (Access::Color(_), _) => (color, Can::COLOR_ATTACHMENT, "a colour attachment"),
            (Access::Coverage(_), _) => {
                (format::holds_coverage(format), Can::COLOR_ATTACHMENT, "a coverage target")
            }
            (Access::Resolve(..), _) if color => (true, Can::COLOR_ATTACHMENT, "a resolve target"),
            (Access::DepthWrite | Access::DepthRead | Access::Resolve(..), _) => {
                (!color, Can::DEPTH_STENCIL_ATTACHMENT, "a depth or stencil attachment")
            }
            (Access::Sampled(_, sampler), _) if sampler.compare.is_some() => (
                used.range.aspects == vk::ImageAspectFlags::DEPTH,
                Can::SAMPLED_IMAGE,
                "depth comparison",
            ),
            (Access::Sampled(_, sampler), _) if sampler.filters_linearly() => {
                let is_float =
                    format::numeric(format, used.range.aspects) == format::Numeric::Float;
                (is_float, Can::SAMPLED_IMAGE | linear, "linear filtering")
            }
            (Access::Sampled(..) | Access::Input(_), _) => (true, Can::SAMPLED_IMAGE, "sampling"),
            (Access::TransferRead, Some(TransferOp::Blit(vk::Filter::NEAREST))) => {
                (true, Can::BLIT_SRC, "the source of a blit")
            }
            (Access::TransferRead, Some(TransferOp::Blit(_))) => {
                (color, Can::BLIT_SRC | linear, "the source of a linear blit")
            }
            (Access::TransferWrite, Some(TransferOp::Blit(_))) => {
                (true, Can::BLIT_DST, "the destination of a blit")
            }
            (Access::TransferWrite, Some(TransferOp::Clear)) => {
                (!format::is_compressed(format), Can::TRANSFER_DST, "a clear")
            }
            (Access::TransferRead, _) => (true, Can::TRANSFER_SRC, "the source of a copy"),
            (Access::TransferWrite, _) => (true, Can::TRANSFER_DST, "the destination of a copy"),
            _ => (color && desc.samples == 1, Can::STORAGE_IMAGE, "a storage image"),
        };
        if fits && self.capabilities.format(format).features.contains(needed) {
            Ok(())
        } else {
            Err(Problem::UnsupportedFormat { format, usage })
        }
    }
}

fn check_pair(a: &Use, b: &Use) -> Result<(), Problem> {
    let one_resource = a.resource == b.resource;
    if let Some(slot) = a.access.slot().filter(|&slot| b.access.slot() == Some(slot)) {
        let two_aspects = slot == Slot::Depth
            && one_resource
            && a.range.same_texels(&b.range)
            && !a.range.overlaps(&b.range);
        if !two_aspects {
            return Err(Problem::SlotUsedTwice { slot });
        }
    }
    if !one_resource || !a.range.overlaps(&b.range) {
        return Ok(());
    }
    let shader_reads = |access| matches!(access, Access::Sampled(..) | Access::Input(_));
    match (a.access.writes(), b.access.writes()) {
        (true, _) if shader_reads(b.access) => Err(Problem::FeedbackLoop),
        (_, true) if shader_reads(a.access) => Err(Problem::FeedbackLoop),
        (false, false) if can_read_together(a, b) => Ok(()),
        _ => Err(Problem::ConflictingUses),
    }
}

/// Whether one layout, and one attachment, can serve two overlapping reads.
fn can_read_together(a: &Use, b: &Use) -> bool {
    let needs_image_layout =
        |access: Access| access.is_per_pixel() || matches!(access, Access::Sampled(..));
    if a.access.is_per_pixel() && b.access.is_per_pixel() {
        a.range.same_texels(&b.range) && !(a.access.is_input() && b.access.is_input())
    } else {
        needs_image_layout(a.access) == needs_image_layout(b.access)
    }
}
