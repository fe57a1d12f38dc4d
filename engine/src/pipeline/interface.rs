//! What a pipeline must know of the pass and the scope that it draws in.

use ash::vk;

use super::blend::Blend;
use super::write_masks::WriteMasks;
use crate::error::{Problem, Result, Slot};
use crate::limits::{MAX_COLOR_ATTACHMENTS, MAX_INPUT_ATTACHMENTS};
use crate::plan::{Access, Declaration, Feedback, InputMode, Maps, Scope, Subpass};

/// Some validation layers keep the pointer to a depth input index, so it points in here.
static INPUT_INDICES: [u32; MAX_INPUT_ATTACHMENTS] = {
    let mut indices = [0; MAX_INPUT_ATTACHMENTS];
    let mut index = 0;
    while index < MAX_INPUT_ATTACHMENTS {
        indices[index] = index as u32;
        index += 1;
    }
    indices
};

pub(super) const UNDECLARED_COVERAGE: Problem =
    Problem::Undeclared { advice: "declare a draw's coverage target with `coverage`" };

/// All that a pipeline must agree with to draw in one pass of one scope.
///
/// Equal interfaces can share pipelines, whatever the frame or the extent, so this is also the key
/// under which a host that builds its own pipelines caches them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PassInterface {
    color_formats: [vk::Format; MAX_COLOR_ATTACHMENTS],
    color_count: u32,
    depth_format: vk::Format,
    stencil_format: vk::Format,
    samples: u32,
    view_mask: u32,
    pub(crate) maps: Maps,
    inputs: InputMode,
    /// Bit masks of the locations that the pass declares, and of those that may take coverage.
    pub(super) locations: u8,
    coverage_locations: u8,
    is_ordered: bool,
    subpass: Option<SubpassKey>,
}

/// A subpass of a render pass object. Those of compatible render passes are equal.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SubpassKey {
    raw: vk::RenderPass,
    compatibility: [u8; 16],
    index: u32,
}

impl SubpassKey {
    pub fn new(raw: vk::RenderPass, compatibility: u128, index: u32) -> Self {
        Self { raw, compatibility: compatibility.to_le_bytes(), index }
    }
}

impl PartialEq for SubpassKey {
    fn eq(&self, other: &Self) -> bool {
        (self.compatibility, self.index) == (other.compatibility, other.index)
    }
}

impl Eq for SubpassKey {}

impl std::hash::Hash for SubpassKey {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        (self.compatibility, self.index).hash(state)
    }
}

impl PassInterface {
    pub(crate) fn new(declaration: &Declaration, scope: &Scope, subpass: &Subpass) -> Self {
        let format_of =
            |aspect| scope.attachment_for(aspect).map(|own| own.format).unwrap_or_default();
        let mut interface = Self {
            color_formats: Default::default(),
            color_count: scope.color_count,
            depth_format: format_of(vk::ImageAspectFlags::DEPTH),
            stencil_format: format_of(vk::ImageAspectFlags::STENCIL),
            samples: scope.samples,
            view_mask: scope.view_mask,
            maps: subpass.maps,
            inputs: subpass.inputs,
            locations: 0,
            coverage_locations: 0,
            is_ordered: subpass.feedback == Some(Feedback::RasterOrder),
            subpass: None,
        };
        for attachment in &scope.attachments {
            if let Some(index) = attachment.index {
                interface.color_formats[index as usize] = attachment.format;
            }
        }
        for used in declaration.uses(subpass.pass) {
            if let Some(location) = used.access.location() {
                interface.locations |= 1 << location;
                interface.coverage_locations |=
                    u8::from(matches!(used.access, Access::Coverage(_))) << location;
            }
        }
        interface
    }

    /// For a subpass of a render pass object, which has only the pass's own attachments, by location.
    pub(crate) fn in_render_pass(self, has_depth: bool, subpass: SubpassKey) -> Self {
        let depth = |format| if has_depth { format } else { vk::Format::UNDEFINED };
        Self {
            color_formats: std::array::from_fn(|location| {
                self.format_at(location as u32).unwrap_or_default()
            }),
            color_count: (u8::BITS - self.locations.leading_zeros()).max(1),
            depth_format: depth(self.depth_format),
            stencil_format: depth(self.stencil_format),
            maps: Maps::IDENTITY,
            subpass: Some(subpass),
            ..self
        }
    }

    /// If the pass is a subpass of a render pass object: that, and its index. Build pipelines with them, and
    /// chain none of the rendering info. The handle lasts until the renderer's next frame begins.
    ///
    /// That happens where local read cannot merge the scope, or the driver
    /// [prefers one](crate::Capabilities::prefers_render_passes), and to a callback only if it
    /// [allows it](crate::PassBuilder::allow_render_pass).
    #[inline]
    pub fn render_pass(&self) -> Option<(vk::RenderPass, u32)> {
        self.subpass.map(|own| (own.raw, own.index))
    }

    /// The scope's colour formats by attachment index; `UNDEFINED` where there is no image.
    #[inline]
    pub fn color_formats(&self) -> &[vk::Format] {
        &self.color_formats[..self.color_count as usize]
    }

    /// The format of the scope's depth attachment, or `UNDEFINED`.
    pub fn depth_format(&self) -> vk::Format {
        self.depth_format
    }

    /// The format of the scope's stencil attachment, or `UNDEFINED`.
    pub fn stencil_format(&self) -> vk::Format {
        self.stencil_format
    }

    /// The samples a pixel.
    pub fn samples(&self) -> vk::SampleCountFlags {
        vk::SampleCountFlags::from_raw(self.samples)
    }

    /// The views drawn, or 0.
    pub fn view_mask(&self) -> u32 {
        self.view_mask
    }

    /// The location map and the input index map.
    pub fn maps(&self) -> &Maps {
        &self.maps
    }

    /// How the pass reads its inputs. Unless they are local, a fragment shader that declares any
    /// must first go through [`Shader::with_fetched_inputs`](crate::Shader::with_fetched_inputs).
    pub fn input_mode(&self) -> InputMode {
        self.inputs
    }

    /// Whether the pass reads its own attachment in rasterisation order. A pipeline then takes the
    /// `RASTERIZATION_ORDER_ATTACHMENT` flags in its blend state and its depth and stencil state.
    pub fn has_raster_order(&self) -> bool {
        self.is_ordered
    }

    /// Bytes that are equal exactly when the interfaces are, in every run and on every machine.
    pub fn key(&self) -> [u8; 64] {
        let bytes = |values: [u32; MAX_COLOR_ATTACHMENTS]| values.map(|value| value as u8);
        // Core formats, and input indices, are all below 255.
        let format = |format: vk::Format| format.as_raw() as u32;
        let input = |index: Option<u32>| index.unwrap_or(u32::MAX);
        let rest = [
            self.color_count | (self.inputs as u32) << 4,
            format(self.depth_format),
            format(self.stencil_format),
            self.samples,
            input(self.maps.depth_input),
            input(self.maps.stencil_input),
            self.locations.into(),
            self.coverage_locations.into(),
        ];
        let rows = [self.color_formats.map(format), self.maps.locations, self.maps.inputs, rest]
            .map(bytes);
        // The rest is room to grow.
        let mut key = [0; 64];
        key[..32].copy_from_slice(rows.as_flattened());
        key[32..36].copy_from_slice(&self.view_mask.to_le_bytes());
        key[36] = self.is_ordered.into();
        if let Some(subpass) = self.subpass {
            key[37] = subpass.index as u8 + 1;
            key[38..54].copy_from_slice(&subpass.compatibility);
        }
        key
    }

    /// The attachment index to which the pass's `location` leads, if the pass declares it.
    #[inline]
    pub fn index_of(&self, location: u32) -> Option<usize> {
        let declared =
            location < MAX_COLOR_ATTACHMENTS as u32 && self.locations >> location & 1 != 0;
        self.maps.locations.iter().position(|&mapped| mapped == location).filter(|_| declared)
    }

    /// Turns state given by location, such as write masks or blend states, into the array that
    /// Vulkan wants by attachment index. Attachments of other passes get the default, which for
    /// both of those writes nothing. Pass on the first `color_formats().len()` elements.
    pub fn by_index<T: Copy + Default>(&self, by_location: &[T]) -> [T; MAX_COLOR_ATTACHMENTS] {
        self.maps.locations.map(|location| {
            let declared = self.locations >> location & 1 != 0;
            by_location.get(location as usize).copied().filter(|_| declared).unwrap_or_default()
        })
    }

    /// The formats and the view mask, to chain into `VkGraphicsPipelineCreateInfo`.
    pub fn rendering_info(&self) -> vk::PipelineRenderingCreateInfo<'_> {
        vk::PipelineRenderingCreateInfo::default()
            .view_mask(self.view_mask)
            .color_attachment_formats(self.color_formats())
            .depth_attachment_format(self.depth_format)
            .stencil_attachment_format(self.stencil_format)
    }

    /// The location map to chain likewise, unless it is the default.
    pub fn location_info(&self) -> Option<vk::RenderingAttachmentLocationInfoKHR<'_>> {
        (self.maps.locations != Maps::IDENTITY.locations).then(|| self.explicit_locations())
    }

    /// The input index map to chain likewise, unless it is the default.
    pub fn input_index_info(&self) -> Option<vk::RenderingInputAttachmentIndexInfoKHR<'_>> {
        (!self.maps.same_inputs(&Maps::IDENTITY)).then(|| self.explicit_inputs())
    }

    pub(crate) fn explicit_inputs(&self) -> vk::RenderingInputAttachmentIndexInfoKHR<'_> {
        let pointer = |index: Option<u32>| {
            index.map_or(std::ptr::null(), |index| &raw const INPUT_INDICES[index as usize])
        };
        vk::RenderingInputAttachmentIndexInfoKHR {
            p_depth_input_attachment_index: pointer(self.maps.depth_input),
            p_stencil_input_attachment_index: pointer(self.maps.stencil_input),
            ..Default::default()
        }
        .color_attachment_input_indices(&self.maps.inputs[..self.color_count as usize])
    }

    pub(crate) fn explicit_locations(&self) -> vk::RenderingAttachmentLocationInfoKHR<'_> {
        vk::RenderingAttachmentLocationInfoKHR::default()
            .color_attachment_locations(&self.maps.locations[..self.color_count as usize])
    }

    pub(crate) fn format_at(&self, location: u32) -> Option<vk::Format> {
        self.index_of(location).map(|index| self.color_formats[index])
    }

    /// The masks by index for a draw that asks for `asked`, with a shader that writes `outputs`.
    /// What the shader does not write would be undefined, so it is masked off.
    pub(crate) fn write_masks(
        &self,
        asked: WriteMasks,
        mut outputs: WriteMasks,
        coverage: Option<u8>,
    ) -> Result<WriteMasks, Problem> {
        use vk::ColorComponentFlags as Channels;
        if let Some(location) = coverage {
            if self.coverage_locations.checked_shr(location.into()).unwrap_or(0) & 1 == 0 {
                return Err(UNDECLARED_COVERAGE);
            }
            // A target has only this channel. Opening more would change the masks with the target.
            outputs = outputs.with(location.into(), outputs.get(location.into()) | Channels::R);
        }
        let mut masks = WriteMasks::default();
        for (index, (&format, &location)) in
            (0..).zip(self.color_formats().iter().zip(&self.maps.locations))
        {
            if self.locations >> location & 1 == 0 {
                continue;
            }
            let mut mask = asked.get(location) & outputs.get(location);
            if format == vk::Format::E5B9G9R9_UFLOAT_PACK32 && !mask.is_empty() {
                // The format has no alpha, so a shader need not write one.
                if asked.get(location) != Channels::RGBA || mask | Channels::A != Channels::RGBA {
                    return Err(Problem::PartialSharedExponentMask { slot: Slot::Color(location) });
                }
                mask = Channels::RGBA;
            }
            masks = masks.with(index, mask);
        }
        Ok(masks)
    }

    /// Blend states by index.
    pub(super) fn blend_states(
        &self,
        blends: &[Option<Blend>],
    ) -> [vk::PipelineColorBlendAttachmentState; MAX_COLOR_ATTACHMENTS] {
        self.by_index(blends).map(Blend::state)
    }
}

#[cfg(test)]
mod tests {
    use vk::ColorComponentFlags as Channels;

    use super::*;
    use crate::{Capabilities, Graph, ImageDesc, State};

    /// None of the test drivers can draw to this format.
    #[test]
    fn a_shared_exponent_is_written_whole_or_not_at_all() {
        let mut graph = Graph::new();
        let desc = ImageDesc::new(vk::Format::E5B9G9R9_UFLOAT_PACK32, [1, 1]);
        let image = graph.import_image("image", desc, State::UNUSED);
        graph.raster("draw").color(0, image);
        let plan = graph.compile(&Capabilities::desktop(), &Default::default()).unwrap();
        let scope = plan.scopes().next().unwrap();
        let interface = PassInterface::new(&plan.declaration, scope, &scope.subpasses[0]);
        let mask = |asked, written| {
            let [asked, written] = [asked, written].map(|mask| WriteMasks::default().with(0, mask));
            interface.write_masks(asked, written, None).map(|masks| masks.get(0))
        };

        let (all, rgb) = (Channels::RGBA, Channels::R | Channels::G | Channels::B);
        assert_eq!(mask(all, rgb), Ok(all));
        assert_eq!(mask(Channels::empty(), all), Ok(Channels::empty()));
        for (asked, written) in [(rgb, all), (Channels::A, all), (all, Channels::R)] {
            assert_eq!(
                mask(asked, written),
                Err(Problem::PartialSharedExponentMask { slot: Slot::Color(0) })
            );
        }
    }
}
