//! What a shader can ask of a device beyond its capabilities: execution modes, and subgroups in its stage.

use std::ffi::CStr;

use ash::{khr, vk};
use spirv::ExecutionMode as Mode;

use crate::error::{Problem, Result};
use crate::shader::Reflection;

/// What one device cannot do.
pub(crate) struct SpirvModes {
    /// Each with its operand, which is the bits of a float, or 0.
    missing: Vec<(Mode, u32)>,
    subgroup_stages: vk::ShaderStageFlags,
}

impl SpirvModes {
    pub(super) fn new(
        v11: &vk::PhysicalDeviceVulkan11Properties<'_>,
        v12: &vk::PhysicalDeviceVulkan12Properties<'_>,
        extensions: &[&CStr],
    ) -> Self {
        #[rustfmt::skip]
        let float_controls = [
            (Mode::DenormPreserve, [v12.shader_denorm_preserve_float16, v12.shader_denorm_preserve_float32, v12.shader_denorm_preserve_float64]),
            (Mode::DenormFlushToZero, [v12.shader_denorm_flush_to_zero_float16, v12.shader_denorm_flush_to_zero_float32, v12.shader_denorm_flush_to_zero_float64]),
            (Mode::SignedZeroInfNanPreserve, [v12.shader_signed_zero_inf_nan_preserve_float16, v12.shader_signed_zero_inf_nan_preserve_float32, v12.shader_signed_zero_inf_nan_preserve_float64]),
            (Mode::RoundingModeRTE, [v12.shader_rounding_mode_rte_float16, v12.shader_rounding_mode_rte_float32, v12.shader_rounding_mode_rte_float64]),
            (Mode::RoundingModeRTZ, [v12.shader_rounding_mode_rtz_float16, v12.shader_rounding_mode_rtz_float32, v12.shader_rounding_mode_rtz_float64]),
        ];
        let mut missing = Vec::new();
        for (mode, offered) in float_controls {
            let widths = [16, 32, 64].into_iter().zip(offered);
            missing.extend(widths.filter(|own| own.1 == vk::FALSE).map(|(bits, _)| (mode, bits)));
        }
        for (mode, extension) in [
            (Mode::MaximallyReconvergesKHR, khr::shader_maximal_reconvergence::NAME),
            (Mode::SubgroupUniformControlFlowKHR, khr::shader_subgroup_uniform_control_flow::NAME),
        ] {
            missing.extend((!extensions.contains(&extension)).then_some((mode, 0)));
        }
        Self { missing, subgroup_stages: v11.subgroup_supported_stages }
    }

    pub fn check(&self, stage: vk::ShaderStageFlags, shader: &Reflection) -> Result<(), Problem> {
        let modes = shader.modes.iter().filter(|own| self.missing.contains(own));
        let mut names = Vec::from_iter(modes.map(|&(mode, bits)| match bits {
            0 => format!("{mode:?}"),
            _ => format!("{mode:?} for {bits} bits"),
        }));
        if shader.uses_subgroups && !self.subgroup_stages.contains(stage) {
            names.push(format!("GroupNonUniform in the stage {stage:?}"));
        }
        let names = names.join(", ");
        if names.is_empty() { Ok(()) } else { Err(Problem::MissingSpirvCapabilities { names }) }
    }
}
