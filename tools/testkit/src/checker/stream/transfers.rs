//! Takes copies, blits and clears apart into their accesses.

use framefuse::vk::{
    self, AccessFlags2 as Access, ImageAspectFlags as Aspect, ImageLayout as Layout,
    PipelineStageFlags2 as Stage,
};

use super::device::{Device, Touch};
use super::recording::free;
use super::resources::Part;
use crate::checker::formats::texel;
use crate::layer::{Arguments, Call, Region, Shape};

/// The accesses of some calls of one function.
pub fn transfer(device: &Device, calls: &[&Call]) -> Vec<Touch> {
    let function = calls[0].function;
    let regions = calls.iter().flat_map(|call| match &call.arguments {
        Arguments::Transfer(regions) => &regions[..],
        _ => &[],
    });
    let stage = match function {
        "vkCmdBlitImage" => Stage::BLIT,
        _ if function.starts_with("vkCmdCopy") => Stage::COPY,
        _ => Stage::CLEAR,
    };
    let mut touches = Vec::new();
    for &(source, target) in regions {
        let read = source.map(|source| (source, Some(target), Access::TRANSFER_READ));
        for (own, other, access) in
            read.into_iter().chain([(target, source, Access::TRANSFER_WRITE)])
        {
            let (part, layout) = match own {
                Region::Image { image, layout, range } => (Part::of_image(image, range), layout),
                Region::Bytes { buffer, offset, size } => {
                    (Part::of_buffer(buffer, offset, size), Layout::UNDEFINED)
                }
                Region::Texels { buffer, offset, count } => {
                    let size = texel_bytes(device, other).map_or(u64::MAX, |each| each * count);
                    (Part::of_buffer(buffer, offset, size), Layout::UNDEFINED)
                }
            };
            touches.push(free(part, stage, access, layout));
        }
    }
    touches
}

/// `None` for a compressed format.
fn texel_bytes(device: &Device, region: Option<Region>) -> Option<u64> {
    let Region::Image { image, range, .. } = region? else { return None };
    let Shape::Image { format, .. } = device.shape(image).ok()? else { return None };
    let bits = texel(format).bits;
    match Part::of_image(image, range).aspects {
        Aspect::STENCIL => Some(1),
        Aspect::DEPTH if format == vk::Format::D16_UNORM_S8_UINT => Some(2),
        _ if bits == 0 => None,
        Aspect::DEPTH => Some(u64::from(bits / 8).min(4)),
        _ => Some(u64::from(bits / 8)),
    }
}
