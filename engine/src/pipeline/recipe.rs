//! A raster pipeline's shaders and fixed state, reflected and checked.

use ash::vk;

use super::backend::Backend;
use super::blend::Blend;
use super::desc::RasterPipelineDesc;
use super::fixed_state::{FixedState, VertexSlots};
use super::interface::PassInterface;
use super::program::{GraphBinding, Program};
use super::stages::{Stage, check_assembly, check_links, reflect_stages, workgroup_limits};
use super::write_masks::WriteMasks;
use crate::device::FeatureBit;
use crate::error::{Problem, Result, Slot, at_most, require};
use crate::format;
use crate::graph::Doubt;
use crate::limits::{MAX_COLOR_ATTACHMENTS, MAX_VERTEX_ATTRIBUTES};
use crate::resource::Device;
use crate::shader::PixelRead;

/// All of a raster pipeline that does not depend on where it draws.
pub(crate) struct Recipe {
    pub program: Program,
    pub state: FixedState,
    /// The components that the fragment shader writes, by location.
    pub outputs: WriteMasks,
    /// Those before the fragment shader. There is at least one.
    pub stages: Vec<Stage>,
    /// As [`workgroup_limits`] gives them.
    pub mesh_limits: Option<([u32; 3], u32)>,
    pub fragment: Option<Stage>,
    pub vertex_slots: VertexSlots,
    pub reads_inputs: bool,
    pub dual_source: bool,
    /// Whether each draw needs a stencil reference, a depth bias or blend constants to be set.
    pub has_draw_state: bool,
    /// Whether its one stage before the fragment shader is the engine's full-screen triangle.
    pub is_fullscreen: bool,
}

impl Recipe {
    pub(super) fn new(device: &Device, desc: RasterPipelineDesc) -> Result<Self> {
        use vk::ShaderStageFlags as Stages;
        desc.mistake.map_or(Ok(()), Err)?;
        let is_fullscreen = desc.shaders.is_empty()
            && desc.state.topology == vk::PrimitiveTopology::TRIANGLE_LIST
            && desc.state.polygon_mode == vk::PolygonMode::FILL;
        let stages = reflect_stages(&device.gpu, desc.shaders)?;
        let fragment =
            desc.fragment.map(|shader| Stage::new(Stages::FRAGMENT, shader)).transpose()?;
        let shaders = Vec::from_iter(
            stages.iter().chain(&fragment).map(|stage| (stage.kind, &stage.reflection)),
        );
        let mut program = Program::new(device, &desc.program, &shaders)?;
        note_pixel_reads(&mut program, fragment.as_ref())?;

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
            is_fullscreen,
            state: desc.state,
            outputs,
            mesh_limits: workgroup_limits(&device.gpu, &stages[0]),
            stages,
            fragment,
            vertex_slots,
        };
        raster.check_vertex_input()?;
        check_links(&raster.stages, raster.fragment.as_ref())?;
        check_assembly(&device.gpu, &raster.stages, &raster.state)?;
        let is_misplaced =
            |own: &GraphBinding| own.entry.input_index.is_some() && own.stages != Stages::FRAGMENT;
        require(
            !raster.program.graph_bindings.iter().any(is_misplaced),
            "only fragment shaders read input attachments",
        )?;
        raster.check_state()?;
        raster.stages.iter().chain(&raster.fragment).try_for_each(|stage| {
            stage.check_code(&device.gpu, !desc.program.constants.is_empty())
        })?;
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
        for input in &self.stages[0].reflection.inputs {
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
            state.blends.iter().flatten().all(Blend::is_core),
            "blending uses the factors and operations of core Vulkan",
        )?;
        require(
            !self.dual_source
                || (self.outputs.0 >> 4 == 0 && state.blends[1..].iter().all(Option::is_none)),
            "a pipeline that blends with a second source writes location 0 alone",
        )?;
        let writes_memory = self.stages.iter().any(|stage| stage.reflection.writes_memory);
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
            self.fragment.is_some() || state.depth_write || state.writes_stencil() || writes_memory,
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
            (writes_memory, FeatureBit::VertexStores),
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
        Backend::new(
            &self.program.gpu,
            interface,
            self.reads_inputs,
            masks_vary,
            is_ordered,
            self.stages.len() == 1 && self.mesh_limits.is_none(),
        )
    }

    /// Of the indices that a pass may leave open, those for which that can keep early depth culling on.
    #[inline]
    pub fn unmasked(&self, allowed: u8) -> u8 {
        if self.state.depth_write && self.outputs != WriteMasks::default() { allowed } else { 0 }
    }
}

fn note_pixel_reads(program: &mut Program, fragment: Option<&Stage>) -> Result<()> {
    let kinds = [vk::DescriptorType::SAMPLED_IMAGE, vk::DescriptorType::COMBINED_IMAGE_SAMPLER];
    let is_sampled = |own: &&mut GraphBinding| {
        kinds.contains(&own.entry.kind) && own.entry.input_index.is_none()
    };
    for own in program.graph_bindings.iter_mut().filter(is_sampled) {
        let (set, binding) = (program.graph_set, own.entry.binding);
        let reads = fragment.map_or(Ok(&[][..]), |stage| stage.shader.pixel_reads())?;
        let found = reads.iter().find(|read| (read.set, read.binding) == (set, binding)).copied();
        let mut read = found.unwrap_or(PixelRead::doubted(set, binding, Doubt::Shape));
        // A bind group's image cannot become an input along with it.
        if read.is_linked && reads.iter().any(|other| other.is_linked && other.set != set) {
            read.doubt = Some(Doubt::Operation.or_worse(read.doubt));
        }
        if own.stages != vk::ShaderStageFlags::FRAGMENT {
            read.doubt = Some(Doubt::Stage);
        }
        own.pixel_read = Some(read);
    }
    Ok(())
}
