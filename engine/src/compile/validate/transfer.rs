//! The rules of copies and blits.

use ash::vk;

use super::check::{PassCheck, same_extent, same_format, same_layers, same_samples};
use crate::error::{Problem, Result, require};
use crate::format;
use crate::graph::ImageKind;
use crate::graph::{Region, copied_blocks};
use crate::plan::{TransferOp, Use};

impl PassCheck<'_> {
    pub(super) fn check_transfer(&self, op: TransferOp) -> Result<()> {
        let [from, to] = self.uses else { return Ok(()) };
        let is_image = |used: &Use| self.declaration[used.resource].image().is_some();
        match (is_image(from), is_image(to)) {
            (true, true) => self.of_use(to, self.check_images(op, from, to)),
            (true, false) => self.of_use(from, self.check_packable(from)),
            (false, true) => self.of_use(to, self.check_packable(to)),
            (false, false) => Ok(()),
        }
    }

    fn check_packable(&self, image: &Use) -> Result<(), Problem> {
        // Tightly packed mips of these would not all start on the four-byte boundary that they need.
        let one_or_colour =
            image.range.mips == 1 || image.range.aspects == vk::ImageAspectFlags::COLOR;
        require(one_or_colour, "depth and stencil go to and from buffers one mip at a time")?;
        same_samples(1, self.image(image).samples)
    }

    /// Regions are checked as they are declared.
    fn check_apart(&self, from: &Use, to: &Use) -> Result<(), Problem> {
        let overlaps =
            !self.declaration[self.pass].in_regions && self.declaration.overlap(from, to);
        if overlaps { Err(Problem::ConflictingUses) } else { Ok(()) }
    }

    fn check_images(&self, op: TransferOp, from: &Use, to: &Use) -> Result<(), Problem> {
        let (source, target) = (self.image(from), self.image(to));
        let has_volume = source.kind == ImageKind::Volume || target.kind == ImageKind::Volume;
        if !has_volume {
            same_layers(from.range.layers, to.range.layers)?;
        }
        same_samples(source.samples, target.samples)?;
        let converts = match op {
            TransferOp::Copy => format::have_like_blocks(source.format, target.format),
            _ => format::is_color(source.format) && format::is_color(target.format),
        };
        if !converts {
            same_format(source.format, target.format)?;
        }
        require(from.range.aspects == to.range.aspects, "both sides select the same aspects")?;
        match op {
            TransferOp::Blit(filter) => {
                let numeric = |format| format::numeric(format, from.range.aspects);
                require(
                    numeric(source.format) == numeric(target.format),
                    "a blit does not convert between float, signed and unsigned formats",
                )?;
                require(
                    matches!(filter, vk::Filter::NEAREST | vk::Filter::LINEAR),
                    "a blit's filter is NEAREST or LINEAR",
                )?;
                require(
                    !has_volume || [from, to].iter().all(|used| used.range.layer_range() == (0..1)),
                    "a volume is blitted only to or from layer 0",
                )?;
                self.check_apart(from, to)?;
                same_samples(1, source.samples)
            }
            _ => {
                require(from.range.mips == to.range.mips, "both sides select as many mips")?;
                require(
                    (source.kind == ImageKind::Line) == (target.kind == ImageKind::Line),
                    "a line is copied only to a line",
                )?;
                self.check_apart(from, to)?;
                let blocks = |used: &Use, level| {
                    copied_blocks(
                        self.image(used),
                        used,
                        &Region::whole(self.image(used), used.range.first_mip + level),
                    )
                };
                let levels =
                    if self.declaration[self.pass].in_regions { 0 } else { from.range.mips };
                (0..levels)
                    .try_for_each(|level| same_extent(blocks(from, level), blocks(to, level)))
            }
        }
    }
}
