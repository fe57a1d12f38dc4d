//! Which of a draw's state is set by commands, and which by a choice of pipeline.

use super::interface::PassInterface;
use super::write_masks::WriteMasks;
use crate::capabilities::Feature;
use crate::device::Gpu;
use crate::plan::InputMode;

/// The state of a draw that its back end cannot set dynamically.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct VariantState {
    /// By location, as the draw asks for them; `None` if they are dynamic.
    pub masks: Option<WriteMasks>,
    /// With baked masks, the attachment indices that are left open all the same.
    pub unmasked: u8,
    pub coverage: Option<u8>,
    pub is_ordered: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Backend {
    pub shader_objects: bool,
    pub sets_masks: bool,
    /// Of native coverage-to-colour.
    pub sets_coverage_enable: bool,
    pub sets_coverage_location: bool,
    pub native_coverage: bool,
    /// Whether input reads follow earlier fragments with no barrier.
    pub is_ordered: bool,
}

impl Backend {
    #[inline]
    pub fn new(
        gpu: &Gpu,
        interface: &PassInterface,
        reads_inputs: bool,
        masks_vary: bool,
        is_ordered: bool,
        is_vertex_only: bool,
    ) -> Self {
        let refused = || {
            let reads_locally = reads_inputs && interface.input_mode() == InputMode::Local;
            // Vulkan allows no shader objects in a multiview scope or a render pass object, and gives them no raster order.
            interface.view_mask() != 0
                || interface.render_pass().is_some()
                || is_ordered
                || !is_vertex_only
                || (reads_locally && gpu.info.workarounds.shader_objects_lack_inputs)
        };
        let shader_objects = gpu.has(Feature::ShaderObjects) && !refused();
        // With shader objects, an enabled extension obliges every draw to have its state set.
        let obliged = shader_objects && gpu.info.coverage_extension;
        Self {
            shader_objects,
            sets_masks: shader_objects
                || (gpu.has(Feature::DynamicWriteMask)
                    && (masks_vary || gpu.info.preferences.dynamic_masks)),
            sets_coverage_enable: obliged || gpu.has(Feature::DynamicCoverageEnable),
            sets_coverage_location: obliged || gpu.has(Feature::DynamicCoverageLocation),
            native_coverage: gpu.has(Feature::CoverageToColor),
            is_ordered,
        }
    }

    /// The part of a draw's state that selects a variant.
    #[inline]
    pub fn variant_state(
        self,
        masks: WriteMasks,
        unmasked: u8,
        coverage: Option<u8>,
    ) -> VariantState {
        if !self.sets_masks {
            // The masks by index depend on the coverage target, so that stays too.
            return VariantState {
                masks: Some(masks),
                unmasked,
                coverage,
                is_ordered: self.is_ordered,
            };
        }
        let coverage = match coverage {
            Some(_) if self.native_coverage && self.sets_coverage_location => {
                (!self.sets_coverage_enable).then_some(0)
            }
            _ => coverage,
        };
        VariantState { masks: None, unmasked: 0, coverage, is_ordered: self.is_ordered }
    }
}
