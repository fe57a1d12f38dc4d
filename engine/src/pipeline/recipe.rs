//! A raster pipeline's shaders and fixed state, reflected and checked.

use ash::vk;

use super::backend::Backend;
use super::blend::Blend;
use super::desc::RasterPipelineDesc;
use super::fixed_state::{FixedState, VertexSlots};
use super::interface::PassInterface;
use super::program::{GraphBinding, Program};
use super::write_masks::WriteMasks;
use crate::device::FeatureBit;
use crate::error::{Problem, Result, Slot, at_most, require};
use crate::format;
use crate::limits::{MAX_COLOR_ATTACHMENTS, MAX_VERTEX_ATTRIBUTES};
use crate::resource::Device;
use crate::shader::{Reflection, Shader};

const FULLSCREEN_VERTEX: &[u8] = include_bytes!("../../shaders/fullscreen.vert.spv");

pub(crate) struct Stage {
    pub shader: Shader,
    pub reflection: Reflection,
}

/// All of a raster pipeline that does not depend on where it draws.
pub(crate) struct Recipe {
    pub program: Program,
    pub state: FixedState,
    /// The components that the fragment shader writes, by location.
    pub outputs: WriteMasks,
    pub vertex: Stage,
    pub fragment: Option<Stage>,
    pub vertex_slots: VertexSlots,
    pub reads_inputs: bool,
    pub dual_source: bool,
    /// Whether each draw needs a stencil reference, a depth bias or blend constants to be set.
    pub has_draw_state: bool,
}

impl Recipe {
    pub(super) fn new(device: &Device, desc: RasterPipelineDesc) -> Result<Self> {
        use vk::ShaderStageFlags as Stages;
        desc.mistake.map_or(Ok(()), Err)?;
        let stage = |shader: Shader, stage| {
            shader.reflect(stage).map(|reflection| Stage { shader, reflection })
        };
        let vertex = stage(
            desc.vertex.map_or_else(|| Shader::from_bytes(FULLSCREEN_VERTEX), Ok)?,
            Stages::VERTEX,
        )?;
        let fragment = desc.fragment.map(|shader| stage(shader, Stages::FRAGMENT)).transpose()?;
        let mut shaders = vec![(Stages::VERTEX, &vertex.reflection)];
        shaders.extend(fragment.iter().map(|fragment| (Stages::FRAGMENT, &fragment.reflection)));
        let program = Program::new(device, &desc.program, &shaders)?;

        let mut outputs = WriteMasks::default();
        for output in fragment.iter().flat_map(|fragment| &fragment.reflection.outputs) {
            let (slot, limit) = (Slot::Color(output.location), MAX_COLOR_ATTACHMENTS as u32);
            if output.location >= limit {
                return Err(Problem::SlotOutOfRange { slot, limit }.into());
            }
            outputs = outputs
                .with(output.location, vk::ColorComponentFlags::from_raw(output.components.into()));
        }
        let vertex_slots = VertexSlots::new(&desc.state.vertex_buffers);
        let raster = Self {
            reads_inputs: program.reads_inputs(),
            dual_source: desc.state.blends.iter().flatten().any(Blend::uses_second_source),
            has_draw_state: desc.state.stencil.is_some()
                || desc.state.depth_bias.is_some()
                || desc.state.uses_blend_constants(),
            program,
            state: desc.state,
            outputs,
            vertex,
            fragment,
            vertex_slots,
        };
        raster.check_vertex_input()?;
        raster.check_stages()?;
        raster.check_state()?;
        [&raster.vertex]
            .into_iter()
            .chain(&raster.fragment)
            .try_for_each(|stage| device.gpu.info.spirv.check(&stage.reflection.capabilities))?;
        Ok(raster)
    }

    fn check_vertex_input(&self) -> Result<(), Problem> {
        let profile = &self.program.gpu.info;
        let limits = &profile.properties.limits;
        let attributes = || self.state.vertex_buffers.iter().flat_map(|buffer| &buffer.attributes);
        for buffer in &self.state.vertex_buffers {
            at_most(
                "the vertex stride",
                buffer.stride.into(),
                limits.max_vertex_input_binding_stride.into(),
            )?;
        }
        for (position, &(location, format, offset)) in attributes().enumerate() {
            let (slot, limit) = (
                Slot::Attribute(location),
                limits.max_vertex_input_attributes.min(MAX_VERTEX_ATTRIBUTES as u32),
            );
            at_most(
                "an attribute's offset",
                offset.into(),
                limits.max_vertex_input_attribute_offset.into(),
            )?;
            if location >= limit {
                return Err(Problem::SlotOutOfRange { slot, limit });
            }
            if attributes().take(position).any(|other| other.0 == location) {
                return Err(Problem::SlotUsedTwice { slot });
            }
            if !profile
                .capabilities
                .format(format)
                .buffer_features
                .contains(vk::FormatFeatureFlags::VERTEX_BUFFER)
            {
                return Err(Problem::UnsupportedFormat { format, usage: "a vertex attribute" });
            }
        }
        require(
            self.state
                .vertex_buffers
                .iter()
                .all(|buffer| buffer.stride.is_multiple_of(buffer.alignment))
                && attributes().all(|&(_, format, offset)| {
                    offset.is_multiple_of(format::attribute_alignment(format))
                }),
            "a vertex stride, and each offset, is a multiple of the size of its attributes' components",
        )?;
        for input in &self.vertex.reflection.inputs {
            let slot = Slot::Attribute(input.location);
            let &(_, format, _) = attributes()
                .find(|a| a.0 == input.location)
                .ok_or(Problem::MissingSlot { slot })?;
            if format::numeric(format, vk::ImageAspectFlags::COLOR) != input.numeric {
                return Err(Problem::InterfaceMismatch {
                    slot,
                    expected: input.numeric.name().into(),
                    found: format!("{format:?}"),
                });
            }
        }
        Ok(())
    }

    fn check_stages(&self) -> Result<(), Problem> {
        let vertex = &self.vertex.reflection;
        for input in self.fragment.iter().flat_map(|fragment| &fragment.reflection.inputs) {
            let output = vertex.outputs.iter().find(|output| output.location == input.location);
            if output.is_none_or(|own| {
                own.numeric != input.numeric || input.components & !own.components != 0
            }) {
                let given = output.map_or("nothing".into(), ToString::to_string);
                return Err(Problem::InterfaceMismatch {
                    slot: Slot::Varying(input.location),
                    expected: input.to_string(),
                    found: format!("{given} by the vertex shader"),
                });
            }
        }
        let in_vertex_stage = |b: &GraphBinding| {
            b.entry.input_index.is_some() && b.stages != vk::ShaderStageFlags::FRAGMENT
        };
        require(
            !self.program.graph_bindings.iter().any(in_vertex_stage),
            "only fragment shaders read input attachments",
        )?;
        require(
            self.state.topology != vk::PrimitiveTopology::POINT_LIST || vertex.writes_point_size,
            "a vertex shader that draws points must write the point size",
        )
    }

    fn check_state(&self) -> Result<(), Problem> {
        let state = &self.state;
        let compare = |op| (vk::CompareOp::NEVER..=vk::CompareOp::ALWAYS).contains(&op);
        let stencil_op =
            |op| (vk::StencilOp::KEEP..=vk::StencilOp::DECREMENT_AND_WRAP).contains(&op);
        let stencil = |s: &vk::StencilOpState| {
            compare(s.compare_op)
                && [s.fail_op, s.pass_op, s.depth_fail_op].into_iter().all(stencil_op)
        };
        require(
            (vk::PrimitiveTopology::POINT_LIST..=vk::PrimitiveTopology::TRIANGLE_FAN)
                .contains(&state.topology),
            "the topology is points, lines or triangles, without adjacency",
        )?;
        require(
            state.blends.iter().flatten().all(Blend::is_core),
            "blending uses the factors and operations of core Vulkan",
        )?;
        require(
            !self.dual_source
                || (self.outputs.0 >> 4 == 0 && state.blends[1..].iter().all(Option::is_none)),
            "a pipeline that blends with a second source writes location 0 alone",
        )?;
        let is_list = matches!(
            state.topology,
            vk::PrimitiveTopology::POINT_LIST
                | vk::PrimitiveTopology::LINE_LIST
                | vk::PrimitiveTopology::TRIANGLE_LIST
        );
        require(!(state.primitive_restart && is_list), "only strips and fans can be restarted")?;
        let [thinnest, widest] = self.program.gpu.info.properties.limits.line_width_range;
        require(
            state.line_width == 1.0 || (thinnest..=widest).contains(&state.line_width),
            "the width of lines lies within the device's range",
        )?;
        require(
            state.depth_bounds.iter().flatten().all(|depth| (0.0..=1.0).contains(depth)),
            "depth bounds lie from 0 to 1",
        )?;
        require(
            state.depth_compare.is_none_or(compare)
                && state.stencil.iter().flatten().all(stencil)
                && vk::CullModeFlags::FRONT_AND_BACK.contains(state.cull)
                && matches!(
                    state.front_face,
                    vk::FrontFace::CLOCKWISE | vk::FrontFace::COUNTER_CLOCKWISE
                ),
            "each comparison, stencil operation and face is one of Vulkan's",
        )?;
        require(
            !state.alpha_to_coverage || self.outputs.get(0).contains(vk::ColorComponentFlags::A),
            "alpha-to-coverage needs an alpha at location 0",
        )?;
        require(
            self.fragment.is_some()
                || state.depth_write
                || state.writes_stencil()
                || self.vertex.reflection.writes_memory,
            "it would write nothing; with no fragment shader, a pipeline needs `depth` or `stencil`",
        )?;
        let fragment = self.fragment.as_ref().map(|fragment| &fragment.reflection);
        let needs = [
            (state.depth_clamp, FeatureBit::DepthClamp),
            (self.dual_source, FeatureBit::DualSourceBlend),
            (state.line_width != 1.0, FeatureBit::WideLines),
            (state.depth_bounds.is_some(), FeatureBit::DepthBounds),
            (state.depth_bias_clamp != 0.0, FeatureBit::DepthBiasClamp),
            (state.polygon_mode != vk::PolygonMode::FILL, FeatureBit::Wireframe),
            (fragment.is_some_and(|shader| shader.sample_shading), FeatureBit::SampleShading),
            (fragment.is_some_and(|shader| shader.writes_memory), FeatureBit::FragmentStores),
            (self.vertex.reflection.writes_memory, FeatureBit::VertexStores),
        ];
        needs.into_iter().filter(|need| need.0).try_for_each(|(_, bit)| self.program.gpu.need(bit))
    }

    /// `masks_vary` says whether its draws in the pass may differ in their masks or coverage target.
    #[inline]
    pub fn backend(
        &self,
        interface: &PassInterface,
        masks_vary: bool,
        is_ordered: bool,
    ) -> Backend {
        Backend::new(&self.program.gpu, interface, self.reads_inputs, masks_vary, is_ordered)
    }

    /// Of the indices that a pass may leave open, those for which that can keep early depth culling on.
    #[inline]
    pub fn unmasked(&self, allowed: u8) -> u8 {
        if self.state.depth_write && self.outputs != WriteMasks::default() { allowed } else { 0 }
    }
}
