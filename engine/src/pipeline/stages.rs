//! The shaders of a raster pipeline, and whether they fit each other and the device.

use std::collections::BTreeMap;

use ash::vk::{PrimitiveTopology as Topology, ShaderStageFlags as Stages};
use spirv::ExecutionMode as Mode;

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

    /// Whether the device has its stage, in a scope with these views.
    pub(super) fn check_support(&self, gpu: &Gpu, view_mask: u32) -> Result<(), Problem> {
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
        if view_mask == 0 {
            return Ok(());
        }
        gpu.need(multiview)?;
        let views =
            if self.kind == Stages::MESH_EXT { u32::BITS - view_mask.leading_zeros() } else { 0 };
        let limit = gpu.info.mesh_limits.max_mesh_multiview_view_count;
        at_most("the highest view of a mesh pipeline", views.into(), limit.into())
    }

    /// Whether the device can run its code. Specialisation constants may change a workgroup's size.
    pub(super) fn check_code(&self, gpu: &Gpu, is_specialized: bool) -> Result<(), Problem> {
        let (info, Self { kind, reflection, .. }) = (&gpu.info, self);
        info.spirv.check(&reflection.capabilities)?;
        info.spirv_modes.check(*kind, reflection)?;
        let (core, mesh) = (&info.properties.limits, &info.mesh_limits);
        let (edges, invocations) = match *kind {
            Stages::COMPUTE => {
                (core.max_compute_work_group_size, core.max_compute_work_group_invocations)
            }
            Stages::TASK_EXT => {
                (mesh.max_task_work_group_size, mesh.max_task_work_group_invocations)
            }
            _ => (mesh.max_mesh_work_group_size, mesh.max_mesh_work_group_invocations),
        };
        if let Some(size) = reflection.workgroup_size.filter(|_| !is_specialized) {
            for (edge, limit) in size.into_iter().zip(edges) {
                at_most("a workgroup's size along one axis", edge.into(), limit.into())?;
            }
            let product = size.into_iter().map(u64::from).fold(1, u64::saturating_mul);
            at_most("the invocations of a workgroup", product, invocations.into())?;
        }
        reflection.modes.iter().try_for_each(|&(mode, count)| {
            let (what, limit) = match (*kind, mode) {
                (Stages::MESH_EXT, Mode::OutputVertices) => {
                    ("a mesh's vertices", mesh.max_mesh_output_vertices)
                }
                (Stages::MESH_EXT, Mode::OutputPrimitivesEXT) => {
                    ("a mesh's primitives", mesh.max_mesh_output_primitives)
                }
                (Stages::GEOMETRY, Mode::OutputVertices) => {
                    ("a geometry shader's vertices", core.max_geometry_output_vertices)
                }
                (Stages::GEOMETRY, Mode::Invocations) => {
                    ("a geometry shader's invocations", core.max_geometry_shader_invocations)
                }
                (Stages::TESSELLATION_CONTROL, Mode::OutputVertices) => {
                    ("the vertices of a patch", core.max_tessellation_patch_size)
                }
                _ => return Ok(()),
            };
            at_most(what, count.into(), limit.into())
        })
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
    stages.iter().try_for_each(|stage| stage.check_support(gpu, 0))?;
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
        let last = if gpu.has(Feature::GeometryShaders) {
            Topology::TRIANGLE_STRIP_WITH_ADJACENCY
        } else {
            Topology::TRIANGLE_FAN
        };
        require(
            (Topology::POINT_LIST..=last).contains(&state.topology),
            "the topology is points, lines or triangles, without adjacency unless the device has geometry shaders",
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
