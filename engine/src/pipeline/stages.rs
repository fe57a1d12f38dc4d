//! The shaders of a raster pipeline, and whether they fit each other and the device.

use std::collections::BTreeMap;

use ash::vk::{PrimitiveTopology as Topology, ShaderStageFlags as Stages};

use super::fixed_state::FixedState;
use crate::capabilities::Feature;
use crate::device::{FeatureBit, Gpu};
use crate::error::{Problem, Result, Slot, at_most, require};
use crate::shader::{Reflection, Shader};

const FULLSCREEN_VERTEX: &[u8] = include_bytes!("../../shaders/fullscreen.vert.spv");

pub(crate) struct Stage {
    pub kind: Stages,
    pub shader: Shader,
    pub reflection: Reflection,
}

impl Stage {
    pub(super) fn new(kind: Stages, shader: Shader) -> Result<Self> {
        Ok(Self { kind, reflection: shader.reflect(kind)?, shader })
    }

    fn name(&self) -> &'static str {
        match self.kind {
            Stages::VERTEX => "vertex",
            Stages::GEOMETRY => "geometry",
            Stages::TASK_EXT => "task",
            Stages::MESH_EXT => "mesh",
            _ => "tessellation",
        }
    }

    /// Whether the device can run it, in a multiview scope if `has_views`.
    pub(super) fn check_support(&self, gpu: &Gpu, has_views: bool) -> Result<(), Problem> {
        let (feature, bit, multiview) = match self.kind {
            Stages::VERTEX | Stages::FRAGMENT | Stages::COMPUTE => return Ok(()),
            Stages::GEOMETRY => {
                (Feature::GeometryShaders, FeatureBit::Geometry, FeatureBit::MultiviewGeometry)
            }
            Stages::TASK_EXT => (Feature::MeshShaders, FeatureBit::Task, FeatureBit::MultiviewMesh),
            Stages::MESH_EXT => (Feature::MeshShaders, FeatureBit::Mesh, FeatureBit::MultiviewMesh),
            _ => {
                (Feature::Tessellation, FeatureBit::Tessellation, FeatureBit::MultiviewTessellation)
            }
        };
        gpu.info.capabilities.need(feature)?;
        gpu.need(bit)?;
        if has_views { gpu.need(multiview) } else { Ok(()) }
    }
}

/// Those before the fragment shader, in the order in which they run.
pub(super) fn reflect_stages(
    gpu: &Gpu,
    mut shaders: BTreeMap<Stages, Shader>,
) -> Result<Vec<Stage>> {
    let has_mesh = shaders.contains_key(&Stages::MESH_EXT);
    require(
        shaders
            .keys()
            .all(|&kind| (Stages::TASK_EXT | Stages::MESH_EXT).contains(kind) == has_mesh),
        "a task shader goes with a mesh shader, and tessellation and geometry shaders with a vertex shader",
    )?;
    if !has_mesh && !shaders.contains_key(&Stages::VERTEX) {
        shaders.insert(Stages::VERTEX, Shader::from_bytes(FULLSCREEN_VERTEX)?);
    }
    let stages: Vec<_> = shaders
        .into_iter()
        .map(|(kind, shader)| Stage::new(kind, shader))
        .collect::<Result<_>>()?;
    stages.iter().try_for_each(|stage| stage.check_support(gpu, false))?;
    Ok(stages)
}

/// Whether each shader finds its inputs among the outputs of the one before.
pub(super) fn check_links(stages: &[Stage], fragment: Option<&Stage>) -> Result<(), Problem> {
    for (earlier, later) in stages.iter().zip(stages[1..].iter().chain(fragment)) {
        for input in &later.reflection.inputs {
            let output =
                earlier.reflection.outputs.iter().find(|output| output.location == input.location);
            if output.is_none_or(|own| {
                own.numeric != input.numeric || input.components & !own.components != 0
            }) {
                let given = output.map_or("nothing".into(), ToString::to_string);
                return Err(Problem::InterfaceMismatch {
                    slot: Slot::Varying(input.location),
                    expected: input.to_string(),
                    found: format!("{given} by the {} shader", earlier.name()),
                });
            }
        }
    }
    Ok(())
}

/// Whether the first of `stages` can take the vertices that `state` assembles.
pub(super) fn check_assembly(
    gpu: &Gpu,
    stages: &[Stage],
    state: &FixedState,
) -> Result<(), Problem> {
    let has = |kind| stages.iter().any(|stage| stage.kind == kind);
    if has(Stages::TESSELLATION_CONTROL) {
        require(
            state.topology == Topology::PATCH_LIST && state.patch_points > 0,
            "tessellation draws patches of at least one vertex",
        )?;
        at_most(
            "the vertices of a patch",
            state.patch_points.into(),
            gpu.info.properties.limits.max_tessellation_patch_size.into(),
        )?;
    } else {
        let last = if has(Stages::GEOMETRY) {
            Topology::TRIANGLE_STRIP_WITH_ADJACENCY
        } else {
            Topology::TRIANGLE_FAN
        };
        require(
            (Topology::POINT_LIST..=last).contains(&state.topology),
            "the topology is points, lines or triangles, without adjacency unless there is a geometry shader",
        )?;
    }
    let restarts = [
        Topology::LINE_STRIP,
        Topology::TRIANGLE_STRIP,
        Topology::TRIANGLE_FAN,
        Topology::LINE_STRIP_WITH_ADJACENCY,
        Topology::TRIANGLE_STRIP_WITH_ADJACENCY,
    ];
    require(
        !state.primitive_restart || restarts.contains(&state.topology),
        "only strips and fans can be restarted",
    )?;
    require(
        !has(Stages::MESH_EXT) || state.vertex_buffers.is_empty(),
        "a mesh pipeline has no vertex buffers",
    )?;
    require(
        state.topology != Topology::POINT_LIST
            || has(Stages::MESH_EXT)
            || has(Stages::GEOMETRY)
            || stages[0].reflection.writes_point_size,
        "a vertex shader that draws points must write the point size",
    )
}

/// If `first` is a task or a mesh shader: the most workgroups along each axis, and in all.
pub(super) fn workgroup_limits(gpu: &Gpu, first: &Stage) -> Option<([u32; 3], u32)> {
    let limits = &gpu.info.mesh_limits;
    match first.kind {
        Stages::TASK_EXT => {
            Some((limits.max_task_work_group_count, limits.max_task_work_group_total_count))
        }
        Stages::MESH_EXT => {
            Some((limits.max_mesh_work_group_count, limits.max_mesh_work_group_total_count))
        }
        _ => None,
    }
}
