//! The rules for each use of a resource, and for each pair of uses in one pass.

use ash::vk::{self, FormatFeatureFlags as Can};

use super::check::PassCheck;
use crate::capabilities::Feature;
use crate::compile::usage::{buffer_usage, image_usage};
use crate::error::{Problem, Result, Slot, require};
use crate::format;
use crate::graph::ImageDesc;
use crate::limits::{MAX_COLOR_ATTACHMENTS, MAX_INPUT_ATTACHMENTS};
use crate::plan::{Access, InputMode, Origin, PassKind, ResourceKind, TransferOp, Use};

impl PassCheck<'_> {
    pub(super) fn check_uses(&self) -> Result<()> {
        for (position, used) in self.uses.iter().enumerate() {
            self.of_use(used, self.check_use(used))?;
            for earlier in &self.uses[..position] {
                self.of_use(used, self.check_pair(earlier, used))?;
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
        if let ResourceKind::AccelerationStructure { is_top } = resource.kind {
            return require(
                is_top || !matches!(used.access, Access::Traced(_)),
                "rays start in a top-level structure",
            );
        }
        if matches!(used.access, Access::Sampled(_, sampler) if sampler.reduction != 0) {
            self.capabilities.need(Feature::MinMaxSamplers)?;
        }
        match resource.image() {
            Some(desc) => self.check_format(desc, used)?,
            None => self.check_texels(used)?,
        }
        match resource.origin {
            Origin::Transient => Ok(()),
            Origin::Constant if used.access.writes() => Err(Problem::ReadOnly),
            Origin::Constant => require(
                resource.image().is_none()
                    || matches!(
                        used.access,
                        Access::Sampled(..) | Access::Input(_) | Access::UnboundRead
                    ),
                "a texture can only be sampled, or read as an input",
            ),
            Origin::Imported(import) => {
                // Inputs must work in any plan, so they need the usage of a fetch.
                let is_feedback = self.declaration.is_feedback(self.pass, used);
                let as_image =
                    image_usage(used.access, used.range.aspects, InputMode::Fetched, is_feedback);
                let as_buffer = buffer_usage(used.access, used.format);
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
        let format = self.declaration.format_of(used);
        let color = format::is_color(format);
        let transfer = match self.declaration[self.pass].kind {
            PassKind::Transfer(op) => Some(op),
            _ => None,
        };
        require(
            transfer.is_none() || format == desc.format,
            "a transfer sees an image only in its own format",
        )?;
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
                let (needed, usage) = sampler.filter_needs();
                (is_float, Can::SAMPLED_IMAGE | needed, usage)
            }
            (Access::Sampled(..) | Access::Input(_) | Access::UnboundRead, _) => {
                (true, Can::SAMPLED_IMAGE, "sampling")
            }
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

    fn check_texels(&self, used: &Use) -> Result<(), Problem> {
        let (needed, usage) = match used.access {
            Access::Texels(_) => (Can::UNIFORM_TEXEL_BUFFER, "a texel buffer"),
            _ if used.format == vk::Format::UNDEFINED => return Ok(()),
            _ => (Can::STORAGE_TEXEL_BUFFER, "a storage texel buffer"),
        };
        match self.capabilities.format(used.format).buffer_features.contains(needed) {
            true => Ok(()),
            false => Err(Problem::UnsupportedFormat { format: used.format, usage }),
        }
    }

    fn check_pair(&self, a: &Use, b: &Use) -> Result<(), Problem> {
        let same_view =
            a.resource == b.resource && a.range.same_texels(&b.range) && a.format == b.format;
        if let Some(slot) = a.access.slot().filter(|&slot| b.access.slot() == Some(slot)) {
            let two_aspects = slot == Slot::Depth && same_view && !a.range.overlaps(&b.range);
            if !two_aspects && a.element == b.element {
                return Err(Problem::SlotUsedTwice { slot });
            }
        }
        // Shaders and transfers can use anything twice, in the general layout.
        if !(a.access.is_in_area() || b.access.is_in_area()) || !self.declaration.overlap(a, b) {
            return Ok(());
        }
        let samples = |access| matches!(access, Access::Sampled(..) | Access::UnboundRead);
        let (own, other) =
            if a.access.is_in_area() { (a.access, b.access) } else { (b.access, a.access) };
        let writes = own.writes() || other.writes();
        match () {
            // One attachment serves both, and has one input index.
            () if same_view
                && own.is_per_pixel()
                && other.is_per_pixel()
                && own.is_input() != other.is_input() =>
            {
                Ok(())
            }
            () if writes
                && [own, other].into_iter().any(|access| samples(access) || access.is_input()) =>
            {
                Err(Problem::FeedbackLoop)
            }
            () if samples(other) && !self.declaration.is_entangled(self.pass, a.resource) => Ok(()),
            () => Err(Problem::ConflictingUses),
        }
    }
}
