//! Describing a raster pipeline, in the pass's own locations.

use std::collections::BTreeMap;

use ash::vk;

use super::blend::Blend;
use super::fixed_state::{FixedState, VertexBuffer};
use super::program::ProgramDesc;
use crate::error::{Problem, Slot};
use crate::format::attribute_alignment;
use crate::limits::{MAX_COLOR_ATTACHMENTS, MAX_VERTEX_BINDINGS};
use crate::shader::Shader;

/// The recipe for a [`RasterPipeline`](super::RasterPipeline).
///
/// It names no attachment format, sample count or layout: those come from the pass that draws
/// with it, and from its shaders. By default it draws triangle lists with no culling, depth test
/// or blending, and counter-clockwise faces are the front.
///
/// ```
/// # use framefuse::{vk::*, Blend, RasterPipelineDesc, Shader};
/// # fn glass(vertex: &Shader, fragment: &Shader) -> RasterPipelineDesc {
/// RasterPipelineDesc::new("glass", vertex, fragment)
///     .vertex_buffer(0, 12, &[(0, Format::R32G32B32_SFLOAT, 0)])
///     .cull(CullModeFlags::BACK)
///     .depth_read_only(CompareOp::GREATER)
///     .blend(0, Blend::PREMULTIPLIED)
/// # }
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct RasterPipelineDesc {
    pub(super) program: ProgramDesc,
    /// Those before the fragment shader, by stage. With neither a vertex nor a mesh shader,
    /// it draws the full-screen triangle.
    pub(super) shaders: BTreeMap<vk::ShaderStageFlags, Shader>,
    pub(super) fragment: Option<Shader>,
    pub(super) state: FixedState,
    pub(super) mistake: Option<Problem>,
}

impl RasterPipelineDesc {
    /// A pipeline with a vertex and a fragment shader.
    pub fn new(name: &str, vertex: &Shader, fragment: &Shader) -> Self {
        Self::with_shaders(name, Some(vertex), Some(fragment))
    }

    /// A pipeline with no fragment shader. Give it [`depth`](Self::depth) or
    /// [`stencil`](Self::stencil), which are all that it can write.
    pub fn depth_only(name: &str, vertex: &Shader) -> Self {
        Self::with_shaders(name, Some(vertex), None)
    }

    /// A pipeline whose three vertices cover the viewport, at depth 0. The fragment shader can
    /// read `layout(location = 0) in vec2 uv`, which is (0, 0) at the top left.
    pub fn fullscreen(name: &str, fragment: &Shader) -> Self {
        Self::with_shaders(name, None, Some(fragment))
    }

    /// A pipeline whose primitives come from a mesh shader, for [`Draw::mesh`](crate::Draw::mesh) or an
    /// indirect draw.
    pub fn mesh(name: &str, mesh: &Shader, fragment: Option<&Shader>) -> Self {
        Self::with_shaders(name, None, fragment).stage(vk::ShaderStageFlags::MESH_EXT, mesh)
    }

    /// Puts a task shader before the mesh shader.
    pub fn task(self, shader: &Shader) -> Self {
        self.stage(vk::ShaderStageFlags::TASK_EXT, shader)
    }

    /// Draws patches of this many vertices, through these two shaders.
    pub fn tessellation(
        mut self,
        control: &Shader,
        evaluation: &Shader,
        patch_points: u32,
    ) -> Self {
        (self.state.topology, self.state.patch_points) =
            (vk::PrimitiveTopology::PATCH_LIST, patch_points);
        self.stage(vk::ShaderStageFlags::TESSELLATION_CONTROL, control)
            .stage(vk::ShaderStageFlags::TESSELLATION_EVALUATION, evaluation)
    }

    /// Puts a geometry shader before the fragment shader.
    pub fn geometry(self, shader: &Shader) -> Self {
        self.stage(vk::ShaderStageFlags::GEOMETRY, shader)
    }

    fn stage(mut self, stage: vk::ShaderStageFlags, shader: &Shader) -> Self {
        self.shaders.insert(stage, shader.clone());
        self
    }

    fn with_shaders(name: &str, vertex: Option<&Shader>, fragment: Option<&Shader>) -> Self {
        let state = FixedState {
            vertex_buffers: Vec::new(),
            topology: vk::PrimitiveTopology::TRIANGLE_LIST,
            cull: vk::CullModeFlags::NONE,
            front_face: vk::FrontFace::COUNTER_CLOCKWISE,
            polygon_mode: vk::PolygonMode::FILL,
            depth_compare: None,
            depth_write: false,
            depth_bias: None,
            depth_bias_clamp: 0.0,
            depth_bounds: None,
            line_width: 1.0,
            primitive_restart: false,
            patch_points: 0,
            depth_clamp: false,
            stencil: None,
            blends: [None; MAX_COLOR_ATTACHMENTS],
            alpha_to_coverage: false,
            approximate_coverage: false,
        };
        let shaders =
            vertex.map(|own| (vk::ShaderStageFlags::VERTEX, own.clone())).into_iter().collect();
        Self {
            program: ProgramDesc::new(name),
            shaders,
            fragment: fragment.cloned(),
            state,
            mistake: None,
        }
    }

    /// Reads attributes from a vertex buffer. Each is a location, a format and an offset.
    pub fn vertex_buffer(
        self,
        binding: u32,
        stride: u32,
        attributes: &[(u32, vk::Format, u32)],
    ) -> Self {
        self.buffer(binding, stride, vk::VertexInputRate::VERTEX, attributes)
    }

    /// Like [`vertex_buffer`](Self::vertex_buffer), but advances once an instance.
    pub fn instance_buffer(
        self,
        binding: u32,
        stride: u32,
        attributes: &[(u32, vk::Format, u32)],
    ) -> Self {
        self.buffer(binding, stride, vk::VertexInputRate::INSTANCE, attributes)
    }

    fn buffer(
        mut self,
        binding: u32,
        stride: u32,
        rate: vk::VertexInputRate,
        attributes: &[(u32, vk::Format, u32)],
    ) -> Self {
        let slot = Slot::VertexBuffer(binding);
        if binding as usize >= MAX_VERTEX_BINDINGS {
            self.mistake =
                Some(Problem::SlotOutOfRange { slot, limit: MAX_VERTEX_BINDINGS as u32 });
        } else if self.state.vertex_buffers.iter().any(|buffer| buffer.binding == binding) {
            self.mistake = Some(Problem::SlotUsedTwice { slot });
        }
        self.state.vertex_buffers.push(VertexBuffer {
            binding,
            stride,
            rate,
            alignment: attributes
                .iter()
                .map(|attribute| attribute_alignment(attribute.1))
                .fold(1, u32::max),
            attributes: attributes.to_vec(),
        });
        self
    }

    /// Sets what the vertices form: points, lines or triangles, in a list, strip or fan.
    pub fn topology(mut self, topology: vk::PrimitiveTopology) -> Self {
        self.state.topology = topology;
        self
    }

    /// Lets an index with every bit set end a strip or a fan, and start the next.
    pub fn primitive_restart(mut self) -> Self {
        self.state.primitive_restart = true;
        self
    }

    /// Sets the width of lines, in pixels.
    pub fn line_width(mut self, width: f32) -> Self {
        self.state.line_width = width;
        self
    }

    /// Sets which faces are dropped.
    pub fn cull(mut self, faces: vk::CullModeFlags) -> Self {
        self.state.cull = faces;
        self
    }

    /// Sets which winding is the front.
    pub fn front_face(mut self, winding: vk::FrontFace) -> Self {
        self.state.front_face = winding;
        self
    }

    /// Draws only the edges of triangles.
    pub fn wireframe(mut self) -> Self {
        self.state.polygon_mode = vk::PolygonMode::LINE;
        self
    }

    /// Tests depth and writes it.
    pub fn depth(mut self, compare: vk::CompareOp) -> Self {
        (self.state.depth_compare, self.state.depth_write) = (Some(compare), true);
        self
    }

    /// Tests depth without writing it.
    pub fn depth_read_only(mut self, compare: vk::CompareOp) -> Self {
        (self.state.depth_compare, self.state.depth_write) = (Some(compare), false);
        self
    }

    /// Offsets depth by a constant, and in proportion to the triangle's slope. A draw can
    /// [give others](crate::Draw::depth_bias).
    pub fn depth_bias(mut self, constant: f32, slope: f32) -> Self {
        self.state.depth_bias = Some((constant, slope));
        self
    }

    /// Limits the size of the depth bias.
    pub fn depth_bias_clamp(mut self, most: f32) -> Self {
        self.state.depth_bias_clamp = most;
        self
    }

    /// Drops the fragments where the attachment's depth lies outside this range, as for a light's volume.
    pub fn depth_bounds(mut self, least: f32, most: f32) -> Self {
        self.state.depth_bounds = Some([least, most]);
        self
    }

    /// Clamps depth to the viewport's range, instead of clipping at the near and far planes.
    pub fn depth_clamp(mut self) -> Self {
        self.state.depth_clamp = true;
        self
    }

    /// Tests and updates stencil, for front and for back faces. A draw can
    /// [give another reference](crate::Draw::stencil_reference).
    pub fn stencil(mut self, front: vk::StencilOpState, back: vk::StencilOpState) -> Self {
        self.state.stencil = Some([front, back]);
        self
    }

    /// Blends the output at `location`.
    pub fn blend(mut self, location: u32, blend: Blend) -> Self {
        match self.state.blends.get_mut(location as usize) {
            Some(place) => *place = Some(blend),
            None => {
                let (slot, limit) = (Slot::Color(location), MAX_COLOR_ATTACHMENTS as u32);
                self.mistake = Some(Problem::SlotOutOfRange { slot, limit });
            }
        }
        self
    }

    /// Turns the alpha at location 0 into sample coverage.
    pub fn alpha_to_coverage(mut self) -> Self {
        self.state.alpha_to_coverage = true;
        self
    }

    /// Accepts emulated coverage-to-colour where it cannot be exact. The mask may then have bits
    /// set for samples that were later dropped, or lack those shaded by another invocation.
    pub fn approximate_coverage(mut self) -> Self {
        self.state.approximate_coverage = true;
        self
    }

    super::program::builder_methods!();
}
