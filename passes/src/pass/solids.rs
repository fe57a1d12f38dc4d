//! The draws of the opaque and alpha-masked objects, grouped by state.

use framefuse::vk::CullModeFlags;

use super::list::SceneList;
use super::mesh_pipelines::MeshPipelines;
use crate::error::Result;
use crate::gpu::{GpuScene, Instance};
use crate::scene::AlphaMode;

/// What the draws are for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Purpose {
    /// The camera sees them, and they may write their coverage to a location.
    Seen { coverage: Option<u32> },
    /// They block light, from either side.
    Shadows,
}

#[derive(Debug)]
pub(super) struct Solids {
    opaque: MeshPipelines,
    masked: MeshPipelines,
    /// Each object, after whether it is masked and whether it is double-sided.
    order: Vec<(bool, bool, Instance)>,
    purpose: Option<Purpose>,
    pub list: SceneList,
}

impl Solids {
    pub fn new(opaque: MeshPipelines, masked: MeshPipelines) -> Self {
        Self { opaque, masked, order: Vec::new(), purpose: None, list: SceneList::default() }
    }

    /// Does nothing if objects have only moved.
    pub fn prepare(&mut self, scene: &GpuScene, purpose: Purpose) -> Result<()> {
        let revision = scene.revision().objects;
        if self.list.shows(revision) && self.purpose == Some(purpose) {
            return Ok(());
        }
        puffin::profile_scope!("list opaque draws");
        let (shadows, coverage) = match purpose {
            Purpose::Seen { coverage } => (false, coverage),
            Purpose::Shadows => (true, None),
        };
        self.order.clear();
        for instance in scene.instances().opaque.iter().filter(|it| !shadows || it.casts_shadows) {
            let material = scene.material(instance.material)?;
            let masked = matches!(material.alpha_mode, AlphaMode::Mask(_));
            self.order.push((masked, shadows || material.double_sided, *instance));
        }
        // Grouped here and not as an order-free list: where two surfaces have the same depth, the
        // order does decide the pixel, so it must not depend on the engine's options.
        self.order.sort_unstable_by_key(|&(masked, double_sided, it)| {
            let pipeline = (masked, double_sided, it.skinned, it.mirrored);
            (pipeline, it.material.inserted, it.mesh.inserted, it.first_transform)
        });
        self.purpose = Some(purpose);
        self.list.refill(revision, |list| {
            self.order.iter().try_for_each(|(masked, double_sided, instance)| {
                let pipelines = if *masked { &mut self.masked } else { &mut self.opaque };
                let cull = if *double_sided { CullModeFlags::NONE } else { CullModeFlags::BACK };
                pipelines.push(list, scene, instance, cull, coverage)
            })
        })
    }
}
