//! How far the objects have moved on the screen since the last frame.

use framefuse::vk::{CompareOp, CullModeFlags, Format};
use framefuse::{BufferId, ClearValue, Device, Frame, ImageDesc, ImageId, RasterPipelineDesc};
use slotmap::{DefaultKey, SecondaryMap};

use super::TRANSFORMS_BINDING;
use super::mesh_draws::MeshDraws;
use super::mesh_pipelines::{MeshDraw, MeshPipelines};
use crate::error::Result;
use crate::gpu::layout::Rows;
use crate::gpu::{GpuScene, Instance, VIEW_BINDING, View, Volume, upload_array};
use crate::shaders::Shaders;

const LAST_TRANSFORMS_BINDING: u32 = 2;
pub(super) const REPROJECTION_BINDING: u32 = 3;

/// Draws only the opaque objects that have moved or morphed. The camera's own movement follows
/// from depth.
#[derive(Debug)]
pub(super) struct MotionPass {
    /// The objects and their matrices as of the latest `prepare`.
    known: SecondaryMap<DefaultKey, Instance>,
    known_transforms: Vec<Rows>,
    /// The matrices of the one before, laid out as the latest are, as far as any has changed.
    last_transforms: Vec<Rows>,
    pub draws: MeshDraws<1>,
}

impl MotionPass {
    pub fn new(device: &Device, shaders: &Shaders) -> Result<Self> {
        let finish = |desc: RasterPipelineDesc| desc.depth_read_only(CompareOp::EQUAL);
        let fragment = Some("taa_motion.frag");
        let pipelines =
            MeshPipelines::new(device, shaders, "motion", "taa_motion", fragment, finish);
        Ok(Self {
            known: SecondaryMap::new(),
            known_transforms: Vec::new(),
            last_transforms: Vec::new(),
            draws: MeshDraws::new([pipelines]),
        })
    }

    pub fn arrange(&mut self, scene: &GpuScene) -> Result<()> {
        puffin::profile_scope!("list moving draws");
        let instances = scene.instances();
        let layout = |it: &Instance| (it.object, it.mesh, it.skinned, it.morphed);
        self.last_transforms.clear();
        self.last_transforms.reserve(instances.transforms.len());
        self.draws.arrange(scene, None, |draws| {
            for instance in &instances.opaque {
                let now = &instances.transforms[instance.transforms()];
                let known = self.known.get(instance.object.key);
                let same = known.filter(|it| layout(it) == layout(instance));
                let before = same.map_or(now, |known| &self.known_transforms[known.transforms()]);
                let is_idle = before.len() != now.len() || before == now;
                if !is_idle {
                    self.last_transforms.resize(instance.transforms().start, Rows::default());
                    self.last_transforms.extend_from_slice(before);
                }
                // One that is at rest has its pipeline and its room for when it starts to move.
                draws
                    .push(MeshDraw { is_idle, ..MeshDraw::new(*instance, 0, CullModeFlags::NONE) });
            }
            Ok(())
        })?;
        self.known.clear();
        self.known.extend(instances.opaque.iter().map(|instance| (instance.object.key, *instance)));
        self.known_transforms.clone_from(&instances.transforms);
        Ok(())
    }

    /// Returns motion and depth, each with one sample.
    pub fn add_to<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        view: &View,
        depth: ImageId,
        reprojection: BufferId,
        scene: Option<&GpuScene>,
    ) -> Result<[ImageId; 2]> {
        let draws = self.draws.draws(view, scene, Volume::seen(view), "the TAA pass")?;
        let last_transforms = upload_array(frame, "last transforms", &self.last_transforms);
        let depth_desc = view.check_size(frame, depth)?;
        let desc = ImageDesc::new(Format::R16G16_SFLOAT, view.size);
        let motion = frame.image("motion", desc.with_samples(depth_desc.samples));
        let resolved = (depth_desc.samples > 1).then(|| {
            let depth_desc = ImageDesc::new(depth_desc.format, view.size);
            [frame.image("resolved motion", desc), frame.image("resolved depth", depth_desc)]
        });
        let mut pass = frame
            .raster("motion")
            .color(0, motion)
            .clear(motion, ClearValue::Zero)
            .depth_read_only(depth)
            .uniform(VIEW_BINDING, view.uniforms)
            .storage_read(TRANSFORMS_BINDING, view.transforms)
            .storage_read(LAST_TRANSFORMS_BINDING, last_transforms)
            .uniform(REPROJECTION_BINDING, reprojection);
        if let Some([flat_motion, flat_depth]) = resolved {
            pass = pass.resolve(motion, flat_motion).resolve(depth, flat_depth);
        }
        pass.draws(draws);
        Ok(resolved.unwrap_or([motion, depth]))
    }
}
