//! How many descriptors of each type a device lets one stage use.

use std::sync::Arc;

use ash::vk::DescriptorType as Kind;

use crate::device::DeviceInfo;
use crate::error::{Problem, Result, at_most};
use crate::limits::MAX_COLOR_ATTACHMENTS;
use crate::resource::{ArrayKind, LayoutBinding, SetLayout};

/// The types that share a limit, and their name.
fn classes(info: &DeviceInfo) -> [(&'static str, &'static [Kind], u32); 7] {
    let limits = &info.properties.limits;
    [
        (
            "input attachments",
            &[Kind::INPUT_ATTACHMENT],
            limits.max_per_stage_descriptor_input_attachments,
        ),
        (
            "samplers",
            &[Kind::SAMPLER, Kind::COMBINED_IMAGE_SAMPLER],
            limits.max_per_stage_descriptor_samplers,
        ),
        (
            "sampled images",
            &[
                Kind::SAMPLED_IMAGE,
                Kind::COMBINED_IMAGE_SAMPLER,
                Kind::INPUT_ATTACHMENT,
                Kind::UNIFORM_TEXEL_BUFFER,
            ],
            limits.max_per_stage_descriptor_sampled_images,
        ),
        (
            "storage images",
            &[Kind::STORAGE_IMAGE, Kind::STORAGE_TEXEL_BUFFER],
            limits.max_per_stage_descriptor_storage_images,
        ),
        (
            "uniform buffers",
            &[Kind::UNIFORM_BUFFER, Kind::UNIFORM_BUFFER_DYNAMIC],
            limits.max_per_stage_descriptor_uniform_buffers,
        ),
        (
            "storage buffers",
            &[Kind::STORAGE_BUFFER],
            limits.max_per_stage_descriptor_storage_buffers,
        ),
        (
            "acceleration structures",
            &[Kind::ACCELERATION_STRUCTURE_KHR],
            info.structure_limits.max_per_stage_descriptor_acceleration_structures,
        ),
    ]
}

pub(super) fn stage_limit(info: &DeviceInfo, kind: Kind) -> u32 {
    let own = classes(info).into_iter().filter(|(_, kinds, _)| kinds.contains(&kind));
    own.fold(info.properties.limits.max_per_stage_resources, |least, (_, _, limit)| {
        least.min(limit)
    })
}

/// Every binding is visible to every stage, so the limits for one stage are the ones that bind.
pub(super) fn check_descriptor_counts(
    sets: &[Arc<SetLayout>],
    info: &DeviceInfo,
) -> Result<(), Problem> {
    let count = |is_counted: &dyn Fn(&LayoutBinding) -> bool| {
        let entries = sets.iter().flat_map(|set| &set.entries).filter(|entry| is_counted(entry));
        entries.map(|entry| u64::from(entry.count)).sum::<u64>()
    };
    at_most(
        "the textures of a pipeline's tables",
        count(&|entry| entry.array == ArrayKind::Table),
        info.max_table_capacity.into(),
    )?;
    // Colour attachments count too, and a scope may have the most that there can be.
    let resources = count(&|entry| entry.array != ArrayKind::Table && entry.kind != Kind::SAMPLER)
        + MAX_COLOR_ATTACHMENTS as u64;
    at_most(
        "descriptors and attachments",
        resources,
        info.properties.limits.max_per_stage_resources.into(),
    )?;
    classes(info).into_iter().try_for_each(|(what, kinds, limit)| {
        at_most(
            what,
            count(&|entry| entry.array != ArrayKind::Table && kinds.contains(&entry.kind)),
            limit.into(),
        )
    })
}
