//! The pipelines that draw meshes, each made when an object first needs it.

use framefuse::vk::{CullModeFlags, FrontFace, PrimitiveTopology};
use framefuse::{Device, DrawList, RasterPipeline, RasterPipelineDesc};

use super::MATERIAL_SET;
use crate::error::{Error, Result};
use crate::gpu::{GpuScene, Instance, Transmission, mesh};
use crate::scene::Topology;
use crate::shaders::Shaders;

/// The endings of the vertex shaders' names.
const VERTEX_KINDS: [&str; 4] = ["", "_morphed", "_skinned", "_skinned_morphed"];

#[derive(Clone, Copy, Debug)]
pub(super) struct MeshDraw {
    pub instance: Instance,
    /// Which of the pass's sets of pipelines draws it.
    pub set: usize,
    /// The faces that are left out.
    pub cull: CullModeFlags,
    /// Whether it only keeps its pipeline and its room, and is not drawn.
    pub is_idle: bool,
    /// Which pipeline of the set draws it, once that has been provided.
    pub variant: u8,
}

impl MeshDraw {
    pub fn new(instance: Instance, set: usize, cull: CullModeFlags) -> Self {
        Self { instance, set, cull, is_idle: false, variant: 0 }
    }
}

#[derive(Clone, Copy, Debug)]
struct Variant {
    topology: Topology,
    skinned: bool,
    morphed: bool,
    mirrored: bool,
    cull: CullModeFlags,
}

impl Variant {
    const COUNT: usize = 3 << 5;

    fn new(topology: Topology, instance: &Instance, cull: CullModeFlags) -> Self {
        let Instance { skinned, morphed, mirrored, .. } = *instance;
        Self { topology, skinned, morphed, mirrored, cull }
    }

    /// Its place in [`VERTEX_KINDS`].
    fn vertex_kind(self) -> usize {
        usize::from(self.skinned) << 1 | usize::from(self.morphed)
    }

    /// Hashing would take much of the time of listing a draw.
    fn index(self) -> usize {
        let kind = (self.topology as usize) << 2 | self.cull.as_raw() as usize;
        kind << 3 | self.vertex_kind() << 1 | usize::from(self.mirrored)
    }
}

/// The variants of one fragment shader. There are a few dozen at most, so none is evicted.
#[derive(Debug)]
pub(super) struct MeshPipelines {
    device: Device,
    name: &'static str,
    shaders: Shaders,
    /// The stem of the vertex shaders' names.
    vertex: &'static str,
    fragment: Option<&'static str>,
    /// Sets the pass's depth and blend state.
    finish: fn(RasterPipelineDesc) -> RasterPipelineDesc,
    variants: Vec<Option<RasterPipeline>>,
    /// Whether a vertex shader is the user's own, which may move a mesh out of its box.
    pub may_displace: bool,
}

impl MeshPipelines {
    /// `vertex` is the stem of four shaders' names, such as `mesh`.
    pub fn new(
        device: &Device,
        shaders: &Shaders,
        name: &'static str,
        vertex: &'static str,
        fragment: Option<&'static str>,
        finish: fn(RasterPipelineDesc) -> RasterPipelineDesc,
    ) -> Self {
        let is_replaced = |kind| shaders.is_replaced(&format!("{vertex}{kind}.vert"));
        Self {
            shaders: shaders.clone(),
            device: device.clone(),
            name,
            vertex,
            fragment,
            finish,
            variants: vec![None; Variant::COUNT],
            may_displace: VERTEX_KINDS.into_iter().any(is_replaced),
        }
    }

    /// Adds a draw of 0 or 1 `instances` of an object, which may write its `coverage`. Its pipeline
    /// must have been provided.
    pub fn push(
        &self,
        list: &mut DrawList,
        scene: &GpuScene,
        &MeshDraw { ref instance, variant, .. }: &MeshDraw,
        coverage: Option<u32>,
        instances: u32,
    ) -> Result<()> {
        let Instance { first_transform: first, skinned, .. } = *instance;
        let (mesh, material) = (scene.mesh(instance.mesh)?, scene.material(instance.material)?);
        if mesh.is_empty() {
            return Ok(());
        }
        let pipeline = &self.variants[usize::from(variant)];
        let pipeline = pipeline.as_ref().ok_or(Error::NotPrepared { what: self.name })?;
        if let Some(draw) = mesh.draw(pipeline, skinned) {
            let draw = coverage.map_or(draw, |location| draw.coverage_to(location));
            let draw =
                draw.group(MATERIAL_SET, &material.group).instances(first..first + instances);
            match material.transmission {
                Transmission::Refracted => {
                    list.push(&draw.push(&scene.instances().scale(instance)))
                }
                Transmission::None | Transmission::Straight => list.push(&draw),
            }
        }
        Ok(())
    }

    /// Makes the pipeline for a draw, if it is the first of its kind. Returns its number, which
    /// is below 128, unless the mesh is empty and needs none.
    pub fn provide(&mut self, scene: &GpuScene, draw: &MeshDraw) -> Result<Option<u8>> {
        let mesh = scene.mesh(draw.instance.mesh)?;
        let variant = Variant::new(mesh.topology, &draw.instance, draw.cull);
        let number = (!mesh.is_empty()).then_some(variant.index() as u8);
        if number.is_none() || self.variants[variant.index()].is_some() {
            return Ok(number);
        }
        let kind = VERTEX_KINDS[variant.vertex_kind()];
        let vertex = &self.shaders.get(&format!("{}{kind}.vert", self.vertex))?;
        let desc = match self.fragment {
            Some(name) => RasterPipelineDesc::new(self.name, vertex, &self.shaders.get(name)?),
            None => RasterPipelineDesc::depth_only(self.name, vertex),
        };
        let desc = desc
            .topology(match variant.topology {
                Topology::Triangles => PrimitiveTopology::TRIANGLE_LIST,
                Topology::Lines => PrimitiveTopology::LINE_LIST,
                Topology::Points => PrimitiveTopology::POINT_LIST,
            })
            .front_face(match variant.mirrored {
                true => FrontFace::CLOCKWISE,
                false => FrontFace::COUNTER_CLOCKWISE,
            })
            .cull(variant.cull);
        let desc = (self.finish)(mesh::with_vertex_input(desc, variant.skinned));
        self.variants[variant.index()] = Some(self.device.create_raster_pipeline(desc)?);
        Ok(number)
    }
}
