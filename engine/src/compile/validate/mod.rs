//! The first phase: refusing a wrong declaration, with the pass and the resource named.

mod check;
mod raster;
mod transfer;
mod uses;

use ash::vk;

use self::check::PassCheck;
pub(super) use self::raster::Shape;
use crate::capabilities::Capabilities;
use crate::error::{Error, Problem, Result, at_most};
use crate::graph::{ImageDesc, ImageKind};
use crate::limits::MAX_RESOURCE_BYTES;
use crate::plan::{Declaration, Origin, PassKind, Resource, ResourceKind};

/// Checks every resource and pass, and returns the shape of each raster pass.
pub(super) fn validate(
    declaration: &Declaration,
    capabilities: &Capabilities,
) -> Result<Vec<Option<Shape>>> {
    puffin::profile_scope!("validate");
    for index in declaration.resources() {
        check_resource(&declaration[index], capabilities).map_err(|problem| {
            let uses_it = |pass: &_| declaration.uses(*pass).iter().any(|u| u.resource == index);
            match declaration.passes().find(uses_it) {
                Some(pass) => declaration.blame(pass, index, problem),
                None => Error::from(problem).on_resource(declaration.resource_name(index)),
            }
        })?;
    }
    let mut shapes = Vec::with_capacity(declaration.passes.len());
    for pass in declaration.passes() {
        let uses = declaration.uses(pass);
        shapes.push(PassCheck { declaration, capabilities, pass, uses }.run()?);
    }
    Ok(shapes)
}

fn check_resource(resource: &Resource, capabilities: &Capabilities) -> Result<(), Problem> {
    match resource.kind {
        ResourceKind::Image(desc) => check_image(&desc, capabilities),
        ResourceKind::AccelerationStructure { .. } => Ok(()),
        ResourceKind::Buffer(0) if resource.origin == Origin::Transient => {
            Err(Problem::Zero { what: "the buffer's size" })
        }
        ResourceKind::Buffer(bytes) => {
            at_most("the buffer's size in bytes", bytes, MAX_RESOURCE_BYTES)
        }
    }
}

/// Whether a device can make such an image at all.
pub(crate) fn check_image(desc: &ImageDesc, capabilities: &Capabilities) -> Result<(), Problem> {
    desc.check()?;
    let limit = match desc.kind {
        ImageKind::Volume => capabilities.max_extent_3d,
        _ => capabilities.max_extent_2d,
    };
    let longest = desc.extent.into_iter().fold(0, u32::max);
    at_most("the image's extent", longest.into(), limit.into())?;
    at_most("the image's layer count", desc.layers.into(), capabilities.max_layers.into())?;
    let (format, samples) = (desc.format, desc.samples);
    let counts = capabilities.format(format).samples;
    if samples > 1 && !counts.contains(vk::SampleCountFlags::from_raw(samples)) {
        return Err(Problem::UnsupportedSamples { format, samples });
    }
    Ok(())
}

impl PassCheck<'_> {
    fn run(&self) -> Result<Option<Shape>> {
        self.check_uses()?;
        match self.declaration[self.pass].kind {
            PassKind::Raster { area, view_mask } => self.check_raster(area, view_mask).map(Some),
            PassKind::Compute { .. } => Ok(None),
            PassKind::Transfer(op) => self.check_transfer(op).map(|()| None),
        }
    }
}
