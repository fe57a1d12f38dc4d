//! Barriers, among them the transfers to and from the feigned queue family.

use ash::vk::{self, AccessFlags2 as Access, Handle, PipelineStageFlags2 as Stages};

use super::{range_of, slice};
use crate::context::enter;
use crate::{Arguments, Barrier};

const NO_FAMILIES: [u32; 2] = [vk::QUEUE_FAMILY_IGNORED; 2];

/// What the driver gets for a barrier recorded on `family`.
///
/// A transfer between the feigned family and its real one becomes two plain barriers. The release
/// changes the layout, so the acquire must not do so again.
fn real(barrier: Barrier, family: u32, feigned: u32) -> Barrier {
    let mut real = barrier;
    real.families = barrier.families.map(|own| if own == feigned { 0 } else { own });
    if barrier.families[0] == barrier.families[1] || real.families[0] != real.families[1] {
        return real;
    }
    let is_release = barrier.families[0] == family;
    // Each half of a transfer ignores the masks of the other side.
    let other = usize::from(is_release);
    (real.stages[other], real.access[other]) = (Stages::ALL_COMMANDS, Access::NONE);
    real.families = NO_FAMILIES;
    if !is_release {
        real.layouts[0] = real.layouts[1];
    }
    real
}

/// The fields that all three kinds of barrier have.
macro_rules! masks {
    ($own:expr) => {
        Barrier {
            resource: 0,
            stages: [$own.src_stage_mask, $own.dst_stage_mask],
            access: [$own.src_access_mask, $own.dst_access_mask],
            families: NO_FAMILIES,
            layouts: [vk::ImageLayout::UNDEFINED; 2],
            range: [0; 5],
            flags: vk::DependencyFlags::empty(),
        }
    };
}

/// Writes back the fields that buffers and images have.
macro_rules! store {
    ($own:expr, $real:expr) => {
        [$own.src_stage_mask, $own.dst_stage_mask] = $real.stages;
        [$own.src_access_mask, $own.dst_access_mask] = $real.access;
        [$own.src_queue_family_index, $own.dst_queue_family_index] = $real.families;
    };
}

fn of_buffer(own: &vk::BufferMemoryBarrier2<'_>) -> Barrier {
    Barrier {
        resource: own.buffer.as_raw(),
        families: [own.src_queue_family_index, own.dst_queue_family_index],
        range: [own.offset, own.size, 0, 0, 0],
        ..masks!(own)
    }
}

fn of_image(own: &vk::ImageMemoryBarrier2<'_>) -> Barrier {
    Barrier {
        resource: own.image.as_raw(),
        families: [own.src_queue_family_index, own.dst_queue_family_index],
        layouts: [own.old_layout, own.new_layout],
        range: range_of(own.subresource_range),
        ..masks!(own)
    }
}

pub unsafe extern "system" fn pipeline_barrier2(
    commands: vk::CommandBuffer,
    info: *const vk::DependencyInfo<'_>,
) {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkCmdPipelineBarrier2, commands);
        let info = &*info;
        let memory = slice(info.p_memory_barriers, info.memory_barrier_count);
        let buffers = slice(info.p_buffer_memory_barriers, info.buffer_memory_barrier_count);
        let images = slice(info.p_image_memory_barriers, info.image_memory_barrier_count);
        let down = || {
            let Some(feigned) = call.compute_family else { return next(commands, info) };
            let family = call.family_of(commands);
            let (mut buffers, mut images) = (buffers.to_vec(), images.to_vec());
            for own in &mut buffers {
                let real = real(of_buffer(own), family, feigned);
                store!(own, real);
            }
            for own in &mut images {
                let real = real(of_image(own), family, feigned);
                store!(own, real);
                own.old_layout = real.layouts[0];
            }
            next(commands, &info.buffer_memory_barriers(&buffers).image_memory_barriers(&images));
        };
        call.run_with(down, || {
            let all = memory.iter().map(|own| masks!(own)).chain(buffers.iter().map(of_buffer));
            let all = all.chain(images.iter().map(of_image));
            Arguments::Barriers(
                all.map(|own| Barrier { flags: info.dependency_flags, ..own }).collect(),
            )
        });
    }
}

#[cfg(test)]
mod tests {
    use ash::vk::ImageLayout as Layout;

    use super::*;

    #[test]
    fn a_transfer_changes_the_layout_once_in_either_direction() {
        let layouts = [Layout::GENERAL, Layout::SHADER_READ_ONLY_OPTIMAL];
        let plain = Barrier { layouts, ..masks!(vk::MemoryBarrier2::default()) };
        assert_eq!(real(plain, 1, 1), plain);
        for families in [[0, 1], [1, 0]] {
            let [release, acquire] = families.map(|on| real(Barrier { families, ..plain }, on, 1));
            assert_eq!([release.layouts, acquire.layouts], [layouts, [layouts[1]; 2]]);
            assert_eq!([release.families, acquire.families], [NO_FAMILIES; 2]);
            assert_eq!([release.stages[1], acquire.stages[0]], [Stages::ALL_COMMANDS; 2]);
        }
    }
}
