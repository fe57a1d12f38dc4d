//! The back end for `VK_EXT_shader_object`, where a pipeline's fixed state becomes commands.

use ash::vk;

use super::fixed_state::FixedState;
use super::interface::PassInterface;
use super::recipe::Recipe;
use super::stages::Stage;
use crate::device::{FeatureBit, Gpu, Owned};
use crate::error::Result;
use crate::limits::{MAX_COLOR_ATTACHMENTS, MAX_VERTEX_ATTRIBUTES, MAX_VERTEX_BINDINGS};
use crate::resource::PipelineLayout;
use crate::shader::Shader;

pub(super) fn create(
    recipe: &Recipe,
    fragment: Option<&Shader>,
    layout: &PipelineLayout,
) -> Result<(Owned<vk::ShaderEXT>, Option<Owned<vk::ShaderEXT>>)> {
    use vk::ShaderStageFlags as Stages;
    let gpu = &recipe.program.gpu;
    let (constants, push) =
        (recipe.program.specialization(), Some(layout.push).filter(|push| push.size > 0));
    let sets: Vec<_> = layout.sets.iter().map(|set| set.raw).collect();
    let create = |shader: &Shader, stage: &Stage, flags, next| {
        let info = vk::ShaderCreateInfoEXT::default()
            .stage(flags)
            .next_stage(next)
            .code_type(vk::ShaderCodeTypeEXT::SPIRV)
            .code(bytemuck::cast_slice(shader.words()))
            .name(&stage.reflection.entry_point)
            .set_layouts(&sets)
            .push_constant_ranges(push.as_slice())
            .specialization_info(&constants);
        // SAFETY: shader objects are enabled, and the layouts come from the shader's reflection.
        let shader = unsafe {
            let made = gpu.dynamic.create_shaders(&[info], None);
            Owned::created(gpu, "vkCreateShadersEXT", made.map(|all| all[0]).map_err(|(_, e)| e))
        };
        shader.inspect(|shader| gpu.name(**shader, &recipe.program.name))
    };
    let vertex =
        create(&recipe.stages[0].shader, &recipe.stages[0], Stages::VERTEX, Stages::FRAGMENT)?;
    let fragment = fragment.zip(recipe.fragment.as_ref());
    let fragment =
        fragment.map(|(shader, stage)| create(shader, stage, Stages::FRAGMENT, Stages::empty()));
    Ok((vertex, fragment.transpose()?))
}

impl Gpu {
    /// Binds a vertex and a fragment shader, which may be null, and sets all that a pipeline would hold.
    ///
    /// # Safety
    /// `commands` is recording, shader objects are enabled, and the shaders were made from `state`'s recipe.
    pub unsafe fn bind_shaders(
        &self,
        commands: vk::CommandBuffer,
        [vertex, fragment]: [vk::ShaderEXT; 2],
        state: &FixedState,
        interface: &PassInterface,
    ) {
        use vk::ShaderStageFlags as Stages;
        let (set, none) = (&self.dynamic, vk::ShaderEXT::null());
        let stages = [
            Stages::VERTEX,
            Stages::TESSELLATION_CONTROL,
            Stages::TESSELLATION_EVALUATION,
            Stages::GEOMETRY,
            Stages::FRAGMENT,
            Stages::MESH_EXT,
            Stages::TASK_EXT,
        ];
        // Vulkan takes a null shader for any stage, and wants one for these if they are enabled.
        let has_meshes = [FeatureBit::Mesh, FeatureBit::Task]
            .iter()
            .any(|&bit| self.info.feature_bits.contains(bit));
        let count = if has_meshes { 7 } else { 5 };

        // SAFETY: the caller's promise; the recipe's values were checked against the device.
        unsafe {
            set.cmd_bind_shaders(
                commands,
                &stages[..count],
                &[vertex, none, none, none, fragment, none, none][..count],
            );
            self.set_vertex_input(commands, state);
            set.cmd_set_primitive_topology(commands, state.topology);
            set.cmd_set_primitive_restart_enable(commands, state.primitive_restart);
            set.cmd_set_rasterizer_discard_enable(commands, false);
            set.cmd_set_polygon_mode(commands, state.polygon_mode);
            self.raw.cmd_set_line_width(commands, state.line_width);
            set.cmd_set_cull_mode(commands, state.cull);
            set.cmd_set_front_face(commands, state.front_face);
            set.cmd_set_depth_clamp_enable(commands, state.depth_clamp);
            if self.info.feature_bits.contains(FeatureBit::DepthClip) {
                set.cmd_set_depth_clip_enable(commands, !state.depth_clamp);
            }
            set.cmd_set_depth_bias_enable(commands, state.depth_bias.is_some());

            set.cmd_set_rasterization_samples(commands, interface.samples());
            let mask_words = interface.samples().as_raw().div_ceil(32) as usize;
            (set.fp().cmd_set_sample_mask_ext)(
                commands,
                interface.samples(),
                [u32::MAX; 2][..mask_words].as_ptr(),
            );
            set.cmd_set_alpha_to_coverage_enable(commands, state.alpha_to_coverage);
            set.cmd_set_alpha_to_one_enable(commands, false);
            set.cmd_set_logic_op_enable(commands, false);
            self.set_depth_stencil(commands, state);
            self.set_blending(commands, state, interface);
        }
    }

    unsafe fn set_vertex_input(&self, commands: vk::CommandBuffer, state: &FixedState) {
        let mut bindings = [vk::VertexInputBindingDescription2EXT::default(); MAX_VERTEX_BINDINGS];
        let mut attributes =
            [vk::VertexInputAttributeDescription2EXT::default(); MAX_VERTEX_ATTRIBUTES];
        let mut count = 0;
        for (place, buffer) in bindings.iter_mut().zip(&state.vertex_buffers) {
            *place = place
                .binding(buffer.binding)
                .stride(buffer.stride)
                .input_rate(buffer.rate)
                .divisor(1);
            for &(location, format, offset) in &buffer.attributes {
                attributes[count] = attributes[count]
                    .location(location)
                    .binding(buffer.binding)
                    .format(format)
                    .offset(offset);
                count += 1;
            }
        }
        // SAFETY: as for `bind_shaders`.
        unsafe {
            self.dynamic.cmd_set_vertex_input(
                commands,
                &bindings[..state.vertex_buffers.len()],
                &attributes[..count],
            )
        }
    }

    unsafe fn set_depth_stencil(&self, commands: vk::CommandBuffer, state: &FixedState) {
        let (set, faces) = (&self.raw, [vk::StencilFaceFlags::FRONT, vk::StencilFaceFlags::BACK]);
        // SAFETY: as for `bind_shaders`.
        unsafe {
            set.cmd_set_depth_test_enable(commands, state.depth_compare.is_some());
            set.cmd_set_depth_write_enable(commands, state.depth_write);
            set.cmd_set_depth_compare_op(commands, state.depth_compare.unwrap_or_default());
            set.cmd_set_depth_bounds_test_enable(commands, state.depth_bounds.is_some());
            state
                .depth_bounds
                .into_iter()
                .for_each(|[least, most]| set.cmd_set_depth_bounds(commands, least, most));
            set.cmd_set_stencil_test_enable(commands, state.stencil.is_some());
            for (face, s) in faces.into_iter().zip(state.stencil.iter().flatten()) {
                set.cmd_set_stencil_op(
                    commands,
                    face,
                    s.fail_op,
                    s.pass_op,
                    s.depth_fail_op,
                    s.compare_op,
                );
                set.cmd_set_stencil_compare_mask(commands, face, s.compare_mask);
                set.cmd_set_stencil_write_mask(commands, face, s.write_mask);
            }
        }
    }

    unsafe fn set_blending(
        &self,
        commands: vk::CommandBuffer,
        state: &FixedState,
        interface: &PassInterface,
    ) {
        let (blends, count) =
            (interface.blend_states(&state.blends), interface.color_formats().len().max(1));
        let equations: [_; MAX_COLOR_ATTACHMENTS] = blends.map(|blend| vk::ColorBlendEquationEXT {
            src_color_blend_factor: blend.src_color_blend_factor,
            dst_color_blend_factor: blend.dst_color_blend_factor,
            color_blend_op: blend.color_blend_op,
            src_alpha_blend_factor: blend.src_alpha_blend_factor,
            dst_alpha_blend_factor: blend.dst_alpha_blend_factor,
            alpha_blend_op: blend.alpha_blend_op,
        });
        // SAFETY: as for `bind_shaders`.
        unsafe {
            self.dynamic.cmd_set_color_blend_enable(
                commands,
                0,
                &blends.map(|blend| blend.blend_enable)[..count],
            );
            self.dynamic.cmd_set_color_blend_equation(commands, 0, &equations[..count]);
        }
    }
}
