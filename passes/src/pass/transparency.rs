//! Forward shading of what can be seen through.

use framefuse::vk::{BlendFactor, BlendOp, CompareOp, CullModeFlags};
use framefuse::{Blend, Device, Frame, ImageId, RasterPipelineDesc, Sampler};
use glam::Vec3;

use super::backdrop::Backdrop;
use super::mesh_draws::MeshDraws;
use super::mesh_pipelines::{MeshDraw, MeshPipelines};
use super::{HAS_LAMP_SHADOWS, HAS_TRANSMISSION, TRANSFORMS_BINDING};
use crate::error::Result;
use crate::gpu::{GpuScene, Instance, Transmission, View, Volume};
use crate::scene::{Camera, Topology};
use crate::shaders::Shaders;

const BACKDROP_BINDING: u32 = 16;

// The sets of pipelines.
const BLEND: usize = 0;
const TINT: usize = 1;
const REFRACT: usize = 2;
const REFRACT_BLENDED: usize = 3;
/// `BLEND`, without transmission and lamp shadows.
const PLAIN_BLEND: usize = 4;

/// Lights the blended, glass and transmissive objects, and draws them from back to front by their
/// middles.
#[derive(Debug)]
pub struct TransparencyPass {
    /// Each object, after how far it lies along the view.
    order: Vec<(f32, Instance)>,
    /// The objects that do not refract, up to the nearest that does.
    behind: MeshDraws<5>,
    /// The others, which are drawn once the backdrop is made.
    in_front: MeshDraws<5>,
    backdrop: Backdrop,
    refracts: bool,
    /// Whether a lamp has ever cast shadows. Switching one off then changes no pipeline.
    has_seen_lamps: bool,
}

impl TransparencyPass {
    constructor!();

    pub(crate) fn with_shaders(device: &Device, shaders: &Shaders) -> Result<Self> {
        const NEARER: CompareOp = CompareOp::GREATER_OR_EQUAL;
        const MULTIPLY: Blend = Blend::new(BlendFactor::ZERO, BlendOp::ADD, BlendFactor::SRC_COLOR);
        fn blend(desc: RasterPipelineDesc) -> RasterPipelineDesc {
            desc.depth_read_only(NEARER).blend(0, Blend::PREMULTIPLIED)
        }
        let plain = |desc: RasterPipelineDesc| {
            blend(desc).constant(HAS_LAMP_SHADOWS, false).constant(HAS_TRANSMISSION, false)
        };
        let tint = |desc: RasterPipelineDesc| desc.depth_read_only(NEARER).blend(0, MULTIPLY);
        // It replaces the light, so only depth can keep its far parts behind its near ones.
        let replace = |desc: RasterPipelineDesc| desc.depth(NEARER);
        let pipelines = |name, fragment, finish: fn(_) -> _| {
            MeshPipelines::new(device, shaders, name, "mesh", Some(fragment), finish)
        };
        let [behind, in_front] = [(); 2].map(|()| {
            MeshDraws::new([
                pipelines("transparency", "transparency.frag", blend),
                pipelines("tint", "transparency_tint.frag", tint),
                pipelines("refraction", "refraction.frag", replace),
                pipelines("blended refraction", "refraction.frag", blend),
                pipelines("transparency", "transparency.frag", plain),
            ])
        });
        let backdrop = Backdrop::new(device, shaders)?;
        Ok(Self {
            order: Vec::new(),
            behind,
            in_front,
            backdrop,
            refracts: false,
            has_seen_lamps: false,
        })
    }

    /// Sorts and lists the draws, after a [`GpuScene::update`] or a move of the camera.
    ///
    /// # Errors
    /// If a pipeline cannot be made.
    pub fn prepare(&mut self, scene: &GpuScene, camera: &Camera) -> Result<()> {
        self.arrange(scene, camera)?;
        self.behind.list_all(scene)?;
        self.in_front.list_all(scene)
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
        let refracts = |instance: &Instance| {
            let material = scene.material(instance.material);
            material.is_ok_and(|material| material.transmission == Transmission::Refracted)
        };
        let nearest = self.order.iter().rposition(|(_, instance)| refracts(instance));
        self.has_seen_lamps |= !scene.lamps().is_empty();
        self.refracts = nearest.is_some();
        // Each side lists all that it could ever draw, so an object that changes sides finds its
        // pipeline and its room there.
        for (side, is_front) in [(&mut self.behind, false), (&mut self.in_front, true)] {
            side.arrange(scene, None, |draws| {
                for (index, (_, instance)) in self.order.iter().enumerate() {
                    let refracts = self.refracts && refracts(instance);
                    let may_be_here = if is_front { self.refracts } else { !refracts };
                    if may_be_here {
                        let is_in_front = refracts || nearest.is_some_and(|it| index > it);
                        let is_idle = is_in_front != is_front;
                        push_draws(draws, scene, *instance, is_idle, self.has_seen_lamps)?;
                    }
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Declares the pass, named `transparency`. It blends over exposed `hdr`, where reversed
    /// `depth` shows nothing nearer.
    ///
    /// If a material bends or blurs what it transmits, passes named `backdrop 0` and so on then
    /// copy `hdr`, and one named `refraction` draws the rest. That one also writes `depth`.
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
        const WHAT: &str = "the transparency pass";
        let draws = self.behind.draws(view, scene, Volume::seen(view), WHAT)?;
        view.bind(frame.raster("transparency"))
            .color(0, hdr)
            .depth_read_only(depth)
            .storage_read(TRANSFORMS_BINDING, view.transforms)
            .draws(draws);
        if !self.refracts {
            return Ok(());
        }
        let draws = self.in_front.draws(view, scene, Volume::seen(view), WHAT)?;
        let backdrop = self.backdrop.add_to(frame, hdr)?;
        view.bind(frame.raster("refraction"))
            .color(0, hdr)
            .depth(depth)
            .storage_read(TRANSFORMS_BINDING, view.transforms)
            .sampled(BACKDROP_BINDING, backdrop, Sampler::LINEAR)
            .draws(draws);
        Ok(())
    }
}

fn push_draws(
    draws: &mut Vec<MeshDraw>,
    scene: &GpuScene,
    instance: Instance,
    is_idle: bool,
    has_lamps: bool,
) -> Result<()> {
    let material = scene.material(instance.material)?;
    let sets: &[usize] = match material.transmission {
        Transmission::None if has_lamps => &[BLEND],
        Transmission::None => &[PLAIN_BLEND],
        Transmission::Straight => &[TINT, BLEND],
        Transmission::Refracted if material.is_blended() => &[REFRACT_BLENDED],
        Transmission::Refracted => &[REFRACT],
    };
    let draw = |set, cull| MeshDraw { is_idle, ..MeshDraw::new(instance, set, cull) };
    let mut push = |cull| draws.extend(sets.iter().map(|&set| draw(set, cull)));
    // The inside of a hollow thing lies behind its outside, so it goes first.
    if material.double_sided && scene.mesh(instance.mesh)?.topology == Topology::Triangles {
        push(CullModeFlags::FRONT);
    }
    push(CullModeFlags::BACK);
    Ok(())
}
