//! Declaring acceleration structures, and the passes that trace rays through them.

use ash::vk;

use super::access::Access;
use super::declaration::{Origin, ResourceKind, Use};
use super::frame_graph::Graph;
use super::handle::Handle;
use super::image::Subresources;
use super::pass::{Compute, PassBuilder};
use crate::error::{Error, Problem};

/// An acceleration structure in one frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AccelerationStructureId(pub(crate) Handle);

impl Graph {
    pub(crate) fn add_structure(&mut self, name: &str, is_top: bool, origin: Origin) -> Handle {
        let handle =
            self.add_resource(name, ResourceKind::AccelerationStructure { is_top }, origin);
        if !is_top && self.has_used_top_level {
            let rule =
                "a frame imports its bottom-level structures before any pass uses a top-level one";
            self.fail(Error::from(Problem::BrokenRule { rule }).on_resource(name));
        }
        self.bottom_levels.extend(self.resolve(handle).ok().filter(|_| !is_top));
        handle
    }

    /// Instances name their bottom levels by address, so a use of a top level reaches each of the frame's.
    pub(crate) fn use_structure(&mut self, structure: AccelerationStructureId, access: Access) {
        let resource = match self.resolve(structure.0) {
            Ok(resource) => resource,
            Err(problem) => return self.fail_in_pass(None, problem),
        };
        self.push_use(Use::new(resource, Subresources::BUFFER, access));
        if self.declaration[resource].kind != (ResourceKind::AccelerationStructure { is_top: true })
        {
            return;
        }
        self.has_used_top_level = true;
        let access =
            if let Access::Traced(_) = access { Access::UnboundRead } else { Access::BuildRead };
        for position in 0..self.bottom_levels.len() {
            let used = Use::new(self.bottom_levels[position], Subresources::BUFFER, access);
            let used = Use { stages: self.open_stages, ..used };
            if !self.open_uses().contains(&used) {
                self.push_use(used);
            }
        }
    }
}

#[cfg(feature = "test-hooks")]
impl Graph {
    /// Declares a built structure with no device, so that tests can plan frames that trace rays.
    #[doc(hidden)]
    pub fn assume_structure(
        &mut self,
        name: &str,
        is_top: bool,
        start: super::state::State,
    ) -> AccelerationStructureId {
        AccelerationStructureId(self.add_structure(
            name,
            is_top,
            super::frame_graph::any_usage(start),
        ))
    }
}

impl<Kind, Work> PassBuilder<'_, Kind, Work> {
    /// Traces rays through a top-level structure: GLSL's `accelerationStructureEXT`. The pass also
    /// follows the builds of each bottom-level one that the frame has imported.
    pub fn acceleration_structure(self, binding: u32, structure: AccelerationStructureId) -> Self {
        self.graph.use_structure(structure, Access::Traced(binding));
        self
    }
}

impl<Work> PassBuilder<'_, Compute, Work> {
    /// Says that the pass runs a ray-tracing pipeline of the host's, and no compute shader.
    /// Declare its shader binding table with [`reads`](Self::reads).
    pub fn traces_rays(self) -> Self {
        let stages = vk::ShaderStageFlags::RAYGEN_KHR;
        self.graph.open_stages = stages;
        self.graph.open_uses().iter_mut().for_each(|used| used.stages = stages);
        self
    }
}
