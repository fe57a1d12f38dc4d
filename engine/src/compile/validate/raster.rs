//! The rules of raster passes, whose attachments must agree in shape.

use ash::vk;

use super::check::{PassCheck, same_extent, same_format, same_layers, same_samples};
use crate::error::{Problem, Result, at_most, require, within};
use crate::format::{self, Numeric};
use crate::graph::ImageKind;
use crate::plan::{Access, Use};

/// What all the passes of a scope have in common.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::compile) struct Shape {
    /// That of the smallest attachment.
    pub extent: [u32; 2],
    pub area: vk::Rect2D,
    pub layers: u32,
    pub view_mask: u32,
    pub samples: u32,
}

impl Shape {
    /// Whether the pass reaches every texel of its attachments.
    pub fn is_whole(&self) -> bool {
        self.fills_extent() && self.drawn_layers() == self.layers
    }

    pub fn fills_extent(&self) -> bool {
        [self.area.extent.width, self.area.extent.height] == self.extent
    }

    pub fn pixels(&self) -> u64 {
        let vk::Extent2D { width, height } = self.area.extent;
        u64::from(width) * u64::from(height) * u64::from(self.drawn_layers())
    }

    fn drawn_layers(&self) -> u32 {
        if self.view_mask == 0 { self.layers } else { self.view_mask.count_ones() }
    }
}

impl PassCheck<'_> {
    pub(super) fn check_raster(&self, area: Option<vk::Rect2D>, view_mask: u32) -> Result<Shape> {
        let shape = self.of_pass(self.shape(area, view_mask))?;
        for (position, used) in self.uses.iter().enumerate() {
            if used.access.is_in_area() {
                self.of_use(used, self.check_fit(&shape, used, area.is_some()))?;
            }
            if let Access::Resolve(source, mode) = used.access {
                let twice = |u: &Use| matches!(u.access, Access::Resolve(s, _) if s == source);
                let once = !self.uses[..position].iter().any(twice);
                self.of_use(used, require(once, "a pass resolves each attachment once"))?;
                self.of_use(used, self.check_resolve(&self.uses[source as usize], used, mode))?;
            }
        }
        Ok(shape)
    }

    fn shape(&self, area: Option<vk::Rect2D>, view_mask: u32) -> Result<Shape, Problem> {
        let attachment = self.uses.iter().find(|used| used.access.is_attachment());
        let model = attachment.or_else(|| self.uses.iter().find(|used| used.access.is_input()));
        let views = u32::BITS - view_mask.leading_zeros();
        let ([width, height], layers) = match (model, area) {
            (Some(used), _) => {
                let smallest = area.and_then(|_| self.declaration.common_extent(self.pass));
                (
                    smallest.unwrap_or([self.extent(used)[0], self.extent(used)[1]]),
                    used.range.layers,
                )
            }
            (None, Some(_)) => ([self.capabilities.max_extent_2d; 2], views.max(1)),
            (None, None) => {
                let rule = "a raster pass needs an attachment, or else an `area`";
                return Err(Problem::BrokenRule { rule });
            }
        };
        let area = area.unwrap_or(vk::Extent2D { width, height }.into());
        if area.extent.width == 0 || area.extent.height == 0 {
            return Err(Problem::Zero { what: "the render area" });
        }
        let (x, y) = (area.offset.x as u64, area.offset.y as u64);
        within("the render area's width", x, area.extent.width.into(), width.into())?;
        within("the render area's height", y, area.extent.height.into(), height.into())?;
        at_most(
            "the layers of an attachment",
            layers.into(),
            self.capabilities.max_drawn_layers.into(),
        )?;
        at_most("the highest view", views.into(), self.capabilities.max_views.into())?;
        within("the view mask, in layers,", 0, views.into(), layers.into())?;
        let samples = attachment.map_or(1, |used| self.image(used).samples);
        Ok(Shape { extent: [width, height], area, layers, view_mask, samples })
    }

    fn check_fit(&self, shape: &Shape, used: &Use, has_area: bool) -> Result<(), Problem> {
        let desc = self.image(used);
        require(
            desc.kind != ImageKind::Line,
            "a line is written as a storage image, or by a transfer",
        )?;
        require(
            desc.kind != ImageKind::Volume || !used.access.is_input(),
            "a volume cannot be an input; sample it",
        )?;
        if !has_area {
            let [width, height, _] = self.extent(used);
            same_extent([shape.extent[0], shape.extent[1], 1], [width, height, 1])?;
        }
        same_layers(shape.layers, used.range.layers)?;
        match used.access {
            Access::Input(_) => require(
                shape.layers == 1 || shape.view_mask != 0,
                "a pass reads layered inputs only with `views`; or select one layer",
            ),
            Access::Resolve(..) => same_samples(1, desc.samples),
            _ => same_samples(shape.samples, desc.samples),
        }
    }

    fn check_resolve(
        &self,
        source: &Use,
        target: &Use,
        mode: vk::ResolveModeFlags,
    ) -> Result<(), Problem> {
        use vk::{ImageAspectFlags as Aspect, ResolveModeFlags as Mode};
        let desc = self.image(source);
        require(desc.samples > 1, "only a multisampled attachment can be resolved")?;
        let format = self.declaration.format_of(source);
        same_format(format, self.declaration.format_of(target))?;
        let aspects = format::aspects(desc.format);
        require(
            source.range.aspects == aspects && target.range.aspects == aspects,
            "depth and stencil are resolved together, so select neither",
        )?;
        let offered = |aspect| match aspect {
            Aspect::DEPTH => self.capabilities.depth_resolve_modes,
            Aspect::STENCIL => self.capabilities.stencil_resolve_modes,
            _ if format::numeric(format, aspect) == Numeric::Float => Mode::AVERAGE,
            _ => Mode::SAMPLE_ZERO,
        };
        let everywhere = format::each_aspect(aspects).all(|aspect| offered(aspect).contains(mode));
        if mode.as_raw().count_ones() > 1 || !everywhere {
            return Err(Problem::UnsupportedFormat {
                format: desc.format,
                usage: "this resolve mode",
            });
        }
        Ok(())
    }
}
