//! Forward shading of what can be seen through.

use framefuse::vk::{CompareOp, CullModeFlags};
use framefuse::{Blend, Device, Frame, ImageId, RasterPipelineDesc};
use glam::Vec3;

use super::TRANSFORMS_BINDING;
use super::mesh_draws::{MeshDraw, MeshDraws};
use super::mesh_pipelines::MeshPipelines;
use crate::error::Result;
use crate::gpu::{GpuScene, Instance, View, Volume};
use crate::scene::{Camera, Topology};
use crate::shaders::Shaders;

/// Lights the blended and glass objects, and draws them from back to front by their middles.
#[derive(Debug)]
pub struct TransparencyPass {
    /// Each object, after how far it lies along the view.
    order: Vec<(f32, Instance)>,
    draws: MeshDraws<1>,
}

impl TransparencyPass {
    constructor!();

    pub(crate) fn with_shaders(device: &Device, shaders: &Shaders) -> Result<Self> {
        let finish = |desc: RasterPipelineDesc| {
            desc.depth_read_only(CompareOp::GREATER_OR_EQUAL).blend(0, Blend::PREMULTIPLIED)
        };
        let fragment = Some("transparency.frag");
        let pipelines =
            MeshPipelines::new(device, shaders, "transparency", "mesh", fragment, finish)?;
        Ok(Self { order: Vec::new(), draws: MeshDraws::new([pipelines]) })
    }

    /// Sorts and lists the draws, after a [`GpuScene::update`] or a move of the camera.
    ///
    /// # Errors
    /// If a pipeline cannot be made.
    pub fn prepare(&mut self, scene: &GpuScene, camera: &Camera) -> Result<()> {
        self.arrange(scene, camera)?;
        self.draws.list_all(scene)
    }

    /// Prepares for `add_culled` alone.
    pub(crate) fn arrange(&mut self, scene: &GpuScene, camera: &Camera) -> Result<()> {
        puffin::profile_scope!("list transparent draws");
        let forward = camera.world_from_view().transform_vector3(Vec3::NEG_Z);
        let objects = scene.instances().transparent.iter();
        self.order.clear();
        self.order.extend(objects.map(|(instance, center)| (center.dot(forward), *instance)));
        self.order.sort_unstable_by(|(a, first), (b, second)| {
            b.total_cmp(a).then(first.first_transform.cmp(&second.first_transform))
        });
        self.draws.arrange(scene, None, |draws| {
            for &(_, instance) in &self.order {
                // The inside of a hollow thing lies behind its outside, so it goes first.
                if scene.material(instance.material)?.double_sided
                    && scene.mesh(instance.mesh)?.topology == Topology::Triangles
                {
                    draws.push(MeshDraw { instance, set: 0, cull: CullModeFlags::FRONT });
                }
                draws.push(MeshDraw { instance, set: 0, cull: CullModeFlags::BACK });
            }
            Ok(())
        })
    }

    /// Declares the pass, named `transparency`. It blends over exposed `hdr`, where reversed
    /// `depth` shows nothing nearer.
    ///
    /// # Errors
    /// If it is not prepared for the scene of `view`, or an image is of another frame or size.
    pub fn add_to<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        view: &View,
        hdr: ImageId,
        depth: ImageId,
    ) -> Result<()> {
        self.add_culled(frame, view, hdr, depth, None)
    }

    /// With a scene, it leaves out what the view cannot see.
    pub(crate) fn add_culled<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        view: &View,
        hdr: ImageId,
        depth: ImageId,
        scene: Option<&GpuScene>,
    ) -> Result<()> {
        view.check_size(frame, hdr)?;
        view.check_size(frame, depth)?;
        let draws = self.draws.draws(view, scene, Volume::seen(view), "the transparency pass")?;
        view.bind(frame.raster("transparency"))
            .color(0, hdr)
            .depth_read_only(depth)
            .storage_read(TRANSFORMS_BINDING, view.transforms)
            .draws(draws);
        Ok(())
    }
}
