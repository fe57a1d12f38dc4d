//! The draws of the opaque and alpha-masked objects, grouped by state.

use framefuse::vk::CullModeFlags;

use super::mesh_draws::MeshDraws;
use super::mesh_pipelines::MeshDraw;
use crate::error::Result;
use crate::gpu::GpuScene;
use crate::scene::AlphaMode;

/// What the draws are for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Purpose {
    /// The camera sees them, and they may write their coverage to a location.
    Seen { coverage: Option<u32> },
    /// They block light, from either side.
    Shadows,
}

/// Its pipelines are the opaque ones and the masked ones.
pub(super) type Solids = MeshDraws<2>;

impl Solids {
    /// Keeps the order if objects have only moved.
    pub fn group(&mut self, scene: &GpuScene, purpose: Purpose) -> Result<()> {
        let (shadows, coverage) = match purpose {
            Purpose::Seen { coverage } => (false, coverage),
            Purpose::Shadows => (true, None),
        };
        if self.shows(scene, coverage) {
            self.rewind();
            return Ok(());
        }
        puffin::profile_scope!("list opaque draws");
        self.arrange(scene, coverage, |order| {
            let opaque = scene.instances().opaque.iter();
            for &instance in opaque.filter(|it| !shadows || it.casts_shadows) {
                let material = scene.material(instance.material)?;
                let set = matches!(material.alpha_mode, AlphaMode::Mask(_)).into();
                let double_sided = shadows || material.double_sided;
                let cull = if double_sided { CullModeFlags::NONE } else { CullModeFlags::BACK };
                order.push(MeshDraw::new(instance, set, cull));
            }
            // Grouped here and not as an order-free list: where two surfaces have the same depth,
            // the order does decide the pixel, so it must not depend on the engine's options.
            order.sort_unstable_by_key(|&MeshDraw { instance: it, set, cull, .. }| {
                let pipeline = (set, cull.is_empty(), it.skinned, it.morphed, it.mirrored);
                (pipeline, it.material.inserted, it.mesh.inserted, it.first_transform)
            });
            Ok(())
        })
    }
}
