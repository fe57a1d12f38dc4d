//! Decals, blended into the G-buffer under write masks.

use bytemuck::{Pod, Zeroable};
use framefuse::vk::{
    BlendFactor as Factor, BlendOp, ColorComponentFlags as Mask, CompareOp, CullModeFlags,
};
use framefuse::{Blend, Device, Draw, Frame, RasterPipeline, RasterPipelineDesc};

use super::list::SceneList;
use super::{GBuffer, MATERIAL_SET, Msaa, VIEW_BINDING};
use crate::error::Result;
use crate::gpu::layout::{Rows, rows};
use crate::gpu::{GpuScene, View};
use crate::scene::Channels;
use crate::shaders::Shaders;

const RG: Mask = Mask::from_raw(Mask::R.as_raw() | Mask::G.as_raw());
const RGB: Mask = Mask::from_raw(RG.as_raw() | Mask::B.as_raw());

/// Where the G-buffer keeps each channel: a location, and components there.
const PLACES: [(Channels, usize, Mask); 5] = [
    (Channels::BASE_COLOR, 1, RGB),
    (Channels::METALLIC, 1, Mask::A),
    (Channels::NORMAL, 2, RG),
    (Channels::ROUGHNESS, 2, Mask::B),
    (Channels::EMISSIVE, 0, RGB),
];

/// `Decal` in `decal.glsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct DecalConstants {
    world_from_box: Rows,
    box_from_world: Rows,
    adds_metal: u32,
}

/// Projects the scene's decals onto a [`GBuffer`]. A decal's [`Channels`] are its draw's write masks.
#[derive(Debug)]
pub struct DecalPass {
    single: Painter,
    multisampled: Painter,
}

/// The draws for one number of samples.
#[derive(Debug)]
struct Painter {
    /// Blends every channel but metalness, which it only fades.
    cover: RasterPipeline,
    /// Adds the decal's own metalness.
    add_metal: RasterPipeline,
    vertices: u32,
    list: SceneList,
}

impl DecalPass {
    constructor!();

    pub(crate) fn with_shaders(device: &Device, shaders: &Shaders) -> Result<Self> {
        Ok(Self {
            single: Painter::new(device, shaders, Msaa::Off)?,
            multisampled: Painter::new(device, shaders, Msaa::X4)?,
        })
    }

    /// Lists the draws, after a [`GpuScene::update`]. It does nothing if they are as they were.
    ///
    /// # Errors
    /// If a decal's material is missing.
    pub fn prepare(&mut self, scene: &GpuScene, msaa: Msaa) -> Result<()> {
        match msaa {
            Msaa::Off => self.single.prepare(scene),
            Msaa::X4 => self.multisampled.prepare(scene),
        }
    }

    /// Declares the pass, named `decals`.
    ///
    /// # Errors
    /// If it is not prepared for the scene of `view` and the samples of `gbuffer`, or an image is
    /// of another frame or size.
    pub fn add_to<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        view: &View,
        gbuffer: &GBuffer,
    ) -> Result<()> {
        gbuffer.check(frame, view)?;
        let painter = if gbuffer.msaa == Msaa::Off { &self.single } else { &self.multisampled };
        let draws = painter.list.draws(view.revision.decals, "the decal pass")?;
        gbuffer
            .pass(frame, "decals")
            .depth_read_only(gbuffer.depth)
            .input(0, gbuffer.depth)
            .uniform(VIEW_BINDING, view.uniforms)
            .draws(draws);
        Ok(())
    }
}

impl Painter {
    fn new(device: &Device, shaders: &Shaders, msaa: Msaa) -> Result<Self> {
        let (vertex, fragment, vertices, cull) = match msaa {
            // A box, whose back faces still show when the camera is inside it.
            Msaa::Off => ("decal.vert", "decal.frag", 36, CullModeFlags::FRONT),
            // One triangle about the box, because a fragment may read only the samples it covers.
            Msaa::X4 => ("decal_ms.vert", "decal_ms.frag", 3, CullModeFlags::NONE),
        };
        let (vertex, fragment) = (shaders.get(vertex)?, shaders.get(fragment)?);
        let pipeline = |name, blend| {
            let desc = RasterPipelineDesc::new(name, &vertex, &fragment)
                .cull(cull)
                .depth_read_only(CompareOp::LESS_OR_EQUAL);
            device.create_raster_pipeline(desc.blend(0, blend).blend(1, blend).blend(2, blend))
        };
        let fade = Blend::ALPHA.with_alpha(Factor::ZERO, BlendOp::ADD, Factor::ONE_MINUS_SRC_ALPHA);
        Ok(Self {
            cover: pipeline("decal", fade)?,
            add_metal: pipeline("decal metal", Blend::ADD)?,
            vertices,
            list: SceneList::default(),
        })
    }

    fn prepare(&mut self, scene: &GpuScene) -> Result<()> {
        let revision = scene.revision().decals;
        if self.list.shows(revision) {
            return Ok(());
        }
        self.list.refill(revision, |list| {
            // A flat box holds nothing, and has no inverse.
            for decal in scene.decals().filter(|decal| decal.transform.determinant().is_normal()) {
                let material = scene.material(decal.material)?;
                let mut push = |pipeline, channels, adds_metal: bool| {
                    let constants = DecalConstants {
                        world_from_box: rows(decal.transform),
                        box_from_world: rows(decal.transform.inverse()),
                        adds_metal: adds_metal.into(),
                    };
                    let draw = Draw::new(pipeline, 0..self.vertices).push(&constants);
                    list.push(&masked(draw.group(MATERIAL_SET, &material.group), channels));
                };
                push(&self.cover, decal.channels, false);
                if material.has_metal && decal.channels.contains(Channels::METALLIC) {
                    push(&self.add_metal, Channels::METALLIC, true);
                }
            }
            Ok(())
        })
    }
}

fn masked(draw: Draw<'_>, channels: Channels) -> Draw<'_> {
    let mut masks = [Mask::empty(); 3];
    for (channel, location, components) in PLACES {
        if channels.contains(channel) {
            masks[location] |= components;
        }
    }
    (0..).zip(masks).fold(draw, |draw, (location, mask)| draw.write_mask(location, mask))
}
