//! What the checker needs of a format, read from its name.

use std::sync::LazyLock;

use framefuse::plan::{Resource, ResourceKind};
use framefuse::vk::Format;

#[derive(Clone, Copy, Default)]
pub struct Texel {
    /// 0 for a compressed format.
    pub bits: u32,
    pub is_integer: bool,
}

pub fn texel(format: Format) -> Texel {
    static UNCOMPRESSED: LazyLock<Vec<Texel>> = LazyLock::new(|| {
        (0..=Format::D32_SFLOAT_S8_UINT.as_raw()).map(Format::from_raw).map(parse).collect()
    });
    UNCOMPRESSED.get(format.as_raw() as usize).copied().unwrap_or_default()
}

fn parse(format: Format) -> Texel {
    let name = format!("{format:?}");
    let components = name.split("_PACK").next().unwrap_or_default();
    let widths = components.split(|c: char| !c.is_ascii_digit());
    Texel {
        bits: widths.filter_map(|width| width.parse::<u32>().ok()).sum(),
        is_integer: name.contains("INT"),
    }
}

pub fn packed_bytes(resource: &Resource) -> u64 {
    match resource.kind {
        ResourceKind::Image(desc) => {
            let texels = |mip| desc.mip_extent(mip).map(u64::from).iter().product::<u64>();
            let bits = u64::from(texel(desc.format).bits * desc.samples * desc.layers);
            (0..desc.mips).map(texels).sum::<u64>() * bits / 8
        }
        ResourceKind::Buffer(bytes) => bytes,
        // It is always imported, with memory of its own.
        ResourceKind::AccelerationStructure { .. } => 0,
        other => unreachable!("the checker does not know {other:?}"),
    }
}
