//! Refusing the resolves and copies that a driver is known to get wrong.

use ash::vk;

use super::touch::{Source, Touch, Touches};
use super::validate::Shape;
use crate::capabilities::PlanFaults;
use crate::error::{Problem, Result};
use crate::graph::ImageDesc;
use crate::graph::ImageKind;
use crate::plan::{Access, Declaration, Subresources, Use};

pub(super) fn refuse(
    declaration: &Declaration,
    faults: &PlanFaults,
    shapes: &[Option<Shape>],
    touches: &Touches,
) -> Result<()> {
    for target in &touches.all {
        let uses = declaration.uses(target.pass);
        let fault = match (target.access, &shapes[target.pass.index()]) {
            (Access::Resolve(source, _), Some(shape)) => resolve_fault(
                faults,
                shape,
                [uses[source as usize].resource, target.resource].map(|own| declaration.image(own)),
                &uses[source as usize].range,
                target,
            ),
            (Access::TransferWrite, _) if faults.copies_both_aspects => {
                copy_fault(declaration, uses)
            }
            _ => None,
        };
        if let Some(fault) = fault {
            return Err(declaration.blame(
                target.pass,
                target.resource,
                Problem::DriverFault { fault },
            ));
        }
    }
    Ok(())
}

fn copy_fault(declaration: &Declaration, uses: &[Use]) -> Option<&'static str> {
    let is_one_of_two =
        |used: &Use| used.range.aspects != declaration[used.resource].whole().aspects;
    matches!(uses, [from, to] if is_one_of_two(from) && is_one_of_two(to))
        .then_some("between images it copies depth and stencil together; go through a buffer")
}

fn resolve_fault(
    faults: &PlanFaults,
    shape: &Shape,
    [source_desc, target_desc]: [&ImageDesc; 2],
    source: &Subresources,
    target: &Touch,
) -> Option<&'static str> {
    let is_color = source.aspects == vk::ImageAspectFlags::COLOR;
    let later_layer = source.first_layer > 0 || target.range.first_layer > 0;
    let has_contents = target.source != Source::Nothing;
    let skips_views = !(shape.view_mask.wrapping_add(1)).is_power_of_two();
    let covers_extent =
        shape.fills_extent() && shape.extent == target_desc.mip_extent(target.range.first_mip)[..2];
    let same_extent = source_desc.mip_extent(source.first_mip)[..2]
        == target_desc.mip_extent(target.range.first_mip)[..2];
    let cases = [
        (
            faults.color_resolve_at_layer_0 && is_color && later_layer,
            "it resolves colour only from and to layer 0; use images of their own, and copy",
        ),
        (
            faults.depth_resolve_at_origin
                && !is_color
                && (later_layer || target.range.first_mip > 0),
            "it resolves depth only from and to mip 0 and layer 0; use images of their own, and copy",
        ),
        (
            faults.resolve_fills_skipped_views && skips_views && has_contents,
            "its resolves overwrite the layers that a view mask skips; resolve to a new image",
        ),
        (
            faults.resolve_ignores_area && !covers_extent && has_contents,
            "its resolves overwrite what lies outside the render area; resolve to a new image",
        ),
        (
            faults.resolves_one_layer && shape.layers > 1 && !(is_color && shape.view_mask != 0),
            "it resolves only the first of these layers; resolve each in a pass of its own",
        ),
        (
            faults.depth_resolve_skews_cubes && !is_color && target_desc.kind == ImageKind::Cube,
            "it garbles depth that is resolved to a cube; resolve to a 2D image, and copy",
        ),
        (
            faults.depth_resolve_assumes_extent && !is_color && !same_extent,
            "it garbles depth that is resolved to another extent; resolve to an equal one, and copy",
        ),
    ];
    cases.into_iter().find_map(|(applies, fault)| applies.then_some(fault))
}
