//! Each resource in a heap lies as the device requires.

use framefuse::Plan;
use framefuse::plan::{Memory, Resource, ResourcePlan};
use framefuse::vk::MemoryRequirements;

use super::violation::ViolationKind::IllegalMemory;
use super::violation::{Site, Violation};

/// Checks the size, the alignment and the memory types of each place in `plan` against what
/// `measure` says of its resource. [`check_plan`](crate::check_plan) sees to the granularity.
///
/// # Errors
/// The first broken rule.
pub fn check_requirements(
    plan: &Plan,
    measure: impl Fn(&Resource, &ResourcePlan) -> MemoryRequirements,
) -> Result<(), Violation> {
    for (resource, planned) in plan.declaration.resources().zip(&plan.resources) {
        let Memory::Heap(place) = planned.memory else { continue };
        let (heap, needs) = (plan.heaps[place.heap], measure(&plan.declaration[resource], planned));
        let require =
            |holds, rule| Site::new(plan).on(resource).require(holds, IllegalMemory, rule);
        require(place.bytes >= needs.size, "its place is smaller than it requires")?;
        require(place.offset.is_multiple_of(needs.alignment), "its offset is not aligned")?;
        require(heap.alignment >= needs.alignment, "the start of its heap is not aligned")?;
        let suits = heap.memory_types != 0 && heap.memory_types & !needs.memory_type_bits == 0;
        require(suits, "its heap may be of a memory type that it cannot have")?;
    }
    Ok(())
}
