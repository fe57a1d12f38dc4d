//! The pipelines that draw meshes, each made when an object first needs it.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use framefuse::vk::{CullModeFlags, FrontFace, PrimitiveTopology};
use framefuse::{Device, DrawList, RasterPipeline, RasterPipelineDesc, Shader};

use super::MATERIAL_SET;
use crate::error::Result;
use crate::gpu::{GpuScene, Instance, mesh};
use crate::scene::Topology;
use crate::shaders::Shaders;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Variant {
    topology: Topology,
    skinned: bool,
    mirrored: bool,
    cull: CullModeFlags,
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
    variants: HashMap<Variant, RasterPipeline>,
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
            variants: HashMap::new(),
        })
    }

    /// Adds a draw of an object, without the faces in `cull`, which may write its `coverage`.
    pub fn push(
        &mut self,
        list: &mut DrawList,
        scene: &GpuScene,
        instance: &Instance,
        cull: CullModeFlags,
        coverage: Option<u32>,
    ) -> Result<()> {
        let Instance { first_transform: first, skinned, mirrored, .. } = *instance;
        let (mesh, material) = (scene.mesh(instance.mesh)?, scene.material(instance.material)?);
        let pipeline =
            self.variant(Variant { topology: mesh.topology, skinned, mirrored, cull })?;
        if let Some(draw) = mesh.draw(pipeline, skinned) {
            let draw = coverage.map_or(draw, |location| draw.coverage_to(location));
            list.push(&draw.group(MATERIAL_SET, &material.group).instances(first..first + 1));
        }
        Ok(())
    }

    fn variant(&mut self, variant: Variant) -> Result<&RasterPipeline> {
        let place = match self.variants.entry(variant) {
            Entry::Occupied(known) => return Ok(known.into_mut()),
            Entry::Vacant(place) => place,
        };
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
        Ok(place.insert(self.device.create_raster_pipeline(desc)?))
    }
}
