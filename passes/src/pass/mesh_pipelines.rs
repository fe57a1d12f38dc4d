//! The pipelines that draw meshes, each made when an object first needs it.

use framefuse::vk::{CullModeFlags, FrontFace, PrimitiveTopology};
use framefuse::{Device, DrawList, RasterPipeline, RasterPipelineDesc, Shader};

use super::MATERIAL_SET;
use crate::error::{Error, Result};
use crate::gpu::{GpuScene, Instance, mesh};
use crate::scene::Topology;
use crate::shaders::Shaders;

#[derive(Clone, Copy, Debug)]
struct Variant {
    topology: Topology,
    skinned: bool,
    mirrored: bool,
    cull: CullModeFlags,
}

impl Variant {
    const COUNT: usize = 3 << 4;

    fn new(topology: Topology, instance: &Instance, cull: CullModeFlags) -> Self {
        Self { topology, skinned: instance.skinned, mirrored: instance.mirrored, cull }
    }

    /// Hashing would take much of the time of listing a draw.
    fn index(self) -> usize {
        let kind = (self.topology as usize) << 2 | self.cull.as_raw() as usize;
        kind << 2 | usize::from(self.skinned) << 1 | usize::from(self.mirrored)
    }
}

/// The variants of one fragment shader. There are a few dozen at most, so none is evicted.
#[derive(Debug)]
pub(super) struct MeshPipelines {
    device: Device,
    name: &'static str,
    /// Rigid, and skinned.
    vertex: [Shader; 2],
    fragment: Option<Shader>,
    /// Sets the pass's depth and blend state.
    finish: fn(RasterPipelineDesc) -> RasterPipelineDesc,
    variants: Vec<Option<RasterPipeline>>,
    /// Whether a vertex shader is the user's own, which may move a mesh out of its box.
    pub may_displace: bool,
}

impl MeshPipelines {
    /// `vertex` is the stem of two shaders' names, such as `mesh`.
    pub fn new(
        device: &Device,
        shaders: &Shaders,
        name: &'static str,
        vertex: &str,
        fragment: Option<&str>,
        finish: fn(RasterPipelineDesc) -> RasterPipelineDesc,
    ) -> Result<Self> {
        let [rigid, skinned] = ["", "_skinned"].map(|kind| format!("{vertex}{kind}.vert"));
        let vertex = [shaders.get(&rigid)?, shaders.get(&skinned)?];
        let fragment = fragment.map(|name| shaders.get(name)).transpose()?;
        Ok(Self {
            device: device.clone(),
            name,
            vertex,
            fragment,
            finish,
            variants: vec![None; Variant::COUNT],
            may_displace: shaders.is_replaced(&rigid) || shaders.is_replaced(&skinned),
        })
    }

    /// Adds a draw of an object, without the faces in `cull`, which may write its `coverage`.
    /// Its pipeline must have been provided.
    pub fn push(
        &self,
        list: &mut DrawList,
        scene: &GpuScene,
        instance: &Instance,
        cull: CullModeFlags,
        coverage: Option<u32>,
    ) -> Result<()> {
        let Instance { first_transform: first, skinned, .. } = *instance;
        let (mesh, material) = (scene.mesh(instance.mesh)?, scene.material(instance.material)?);
        let pipeline = &self.variants[Variant::new(mesh.topology, instance, cull).index()];
        let pipeline = pipeline.as_ref().ok_or(Error::NotPrepared { what: self.name })?;
        if let Some(draw) = mesh.draw(pipeline, skinned) {
            let draw = coverage.map_or(draw, |location| draw.coverage_to(location));
            list.push(&draw.group(MATERIAL_SET, &material.group).instances(first..first + 1));
        }
        Ok(())
    }

    /// Makes the pipeline for a draw, if it is the first of its kind.
    pub fn provide(
        &mut self,
        scene: &GpuScene,
        instance: &Instance,
        cull: CullModeFlags,
    ) -> Result<()> {
        let variant = Variant::new(scene.mesh(instance.mesh)?.topology, instance, cull);
        if self.variants[variant.index()].is_some() {
            return Ok(());
        }
        let vertex = &self.vertex[usize::from(variant.skinned)];
        let desc = match &self.fragment {
            Some(fragment) => RasterPipelineDesc::new(self.name, vertex, fragment),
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
        Ok(())
    }
}
