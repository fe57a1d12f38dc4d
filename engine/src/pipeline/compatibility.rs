//! Whether a pipeline fits the pass that uses it.
//!
//! These checks look only at what the pass declares, never at the scope around it. So a pipeline
//! that fits a merged pass fits it alone too.

use ash::vk::{self, DescriptorType as Kind, ImageAspectFlags as Aspects};

use super::program::GraphBinding;
use super::recipe::Recipe;
use crate::capabilities::Capabilities;
use crate::error::{Error, Problem, Result, Slot, at_most};
use crate::format;
use crate::graph::Sampler;
use crate::plan::{Access, Declaration, PassIndex, Use};
use crate::resource::{ArrayKind, LayoutBinding};
use crate::shader::ImageShape;

/// What one descriptor of the graph's set is filled from.
#[derive(Clone, Copy)]
pub(crate) enum DescriptorSource {
    Use(Use),
    Sampler(Sampler),
    /// The width, the height and the samples of the pass's inputs.
    Extent([u32; 3]),
}

pub(crate) struct Compatibility<'a> {
    pub declaration: &'a Declaration,
    pub pass: PassIndex,
}

impl Compatibility<'_> {
    fn find(&self, slot: Slot, aspect: Aspects) -> Result<&Use> {
        let mut uses = self.declaration.uses(self.pass).iter();
        let found = uses
            .find(|used| used.access.slot() == Some(slot) && used.range.aspects.contains(aspect));
        found.ok_or_else(|| Problem::MissingSlot { slot }.into())
    }

    fn blame(&self, used: &Use, problem: Problem) -> Error {
        self.declaration.blame(self.pass, used.resource, problem)
    }

    fn mismatch(&self, used: &Use, wanted: impl ToString, given: impl ToString) -> Error {
        let (expected, found) = (wanted.to_string(), given.to_string());
        self.blame(
            used,
            Problem::InterfaceMismatch {
                slot: used.access.slot().unwrap_or(Slot::Depth),
                expected,
                found,
            },
        )
    }

    pub fn check_attachments(&self, pipeline: &Recipe, capabilities: &Capabilities) -> Result<()> {
        let state = &pipeline.state;
        if pipeline.dual_source && !self.declaration[self.pass].dual_source {
            return Err(Problem::Undeclared {
                advice: "announce a pipeline that blends with a second source with `pipeline`",
            }
            .into());
        }
        // An output that has no attachment goes nowhere.
        for output in pipeline.fragment.iter().flat_map(|fragment| &fragment.reflection.outputs) {
            let Ok(used) = self.find(Slot::Color(output.location), Aspects::COLOR) else {
                continue;
            };
            let format = self.declaration.format_of(used);
            if format::numeric(format, Aspects::COLOR) != output.numeric {
                return Err(self.mismatch(
                    used,
                    format_args!("a {} format", output.numeric.name()),
                    format_args!("{format:?}"),
                ));
            }
        }
        for (location, _) in (0..).zip(state.blends).filter(|(_, blend)| blend.is_some()) {
            let Ok(used) = self.find(Slot::Color(location), Aspects::COLOR) else { continue };
            let format = self.declaration.format_of(used);
            if !capabilities
                .format(format)
                .features
                .contains(vk::FormatFeatureFlags::COLOR_ATTACHMENT_BLEND)
            {
                return Err(
                    self.blame(used, Problem::UnsupportedFormat { format, usage: "blending" })
                );
            }
        }
        let tests = [
            (
                Aspects::DEPTH,
                state.depth_compare.is_some() || state.depth_bounds.is_some(),
                state.depth_write,
            ),
            (Aspects::STENCIL, state.stencil.is_some(), state.writes_stencil()),
        ];
        for (aspect, _, writes) in tests.into_iter().filter(|test| test.1) {
            let used = self.find(Slot::Depth, aspect)?;
            if writes && !used.access.writes() {
                return Err(self.mismatch(used, "to write it", "it read-only"));
            }
        }
        Ok(())
    }

    /// Checks what depends on one pipeline, beyond the layout that it may share with others.
    pub fn check_binding(&self, binding: &GraphBinding) -> Result<()> {
        (0..self.elements(&binding.entry)?)
            .try_for_each(|element| self.check_element(binding, element))
    }

    /// How many elements of a binding are filled.
    pub fn elements(&self, entry: &LayoutBinding) -> Result<u32> {
        if entry.array != ArrayKind::Partial {
            return Ok(entry.count);
        }
        let slot = Some(Slot::Binding(entry.binding));
        let declared = self
            .declaration
            .uses(self.pass)
            .iter()
            .filter(|used| used.access.slot() == slot)
            .count();
        at_most("the elements of a runtime-sized array", declared as u64, entry.count.into())?;
        Ok(declared.max(1) as u32)
    }

    fn check_element(&self, binding: &GraphBinding, element: u32) -> Result<()> {
        let DescriptorSource::Use(used) = self.source(&binding.entry, element)? else {
            return Ok(());
        };
        if binding.writes && !used.access.writes() {
            return Err(self.mismatch(&used, "to write it", "it read-only"));
        }
        let given = self.declaration.format_of(&used);
        if let Some(declared) = binding.format.filter(|&declared| declared != given) {
            return Err(self.mismatch(&used, format!("{declared:?}"), format!("{given:?}")));
        }
        if !used.stages.is_empty() && !used.stages.contains(binding.stages) {
            let advice = "announce each of the pass's pipelines with `pipeline`, or none of them";
            return Err(self.blame(&used, Problem::Undeclared { advice }));
        }
        Ok(())
    }

    /// What fills one element of a binding.
    pub fn source(&self, entry: &LayoutBinding, element: u32) -> Result<DescriptorSource> {
        if entry.holds_extent
            && let Some(used) =
                self.declaration.uses(self.pass).iter().find(|used| used.sampled_binding.is_some())
        {
            let desc = self.declaration.image(used.resource);
            let [width, height, _] = desc.mip_extent(used.range.first_mip);
            return Ok(DescriptorSource::Extent([width, height, desc.samples]));
        }
        let bare =
            self.declaration.samplers(self.pass).iter().find(|bare| bare.binding == entry.binding);
        if let Some(bare) = bare.filter(|_| entry.kind == Kind::SAMPLER) {
            return Ok(DescriptorSource::Sampler(bare.sampler));
        }
        let input = entry.input_index.map(|first| Slot::Input(first.saturating_add(element)));
        let used = self.find(input.unwrap_or(Slot::Binding(entry.binding)), Aspects::empty())?;
        let is_element =
            |own: &&Use| own.access == used.access && u32::from(own.element) <= element;
        let used = self.declaration.uses(self.pass).iter().rfind(is_element).unwrap_or(used);
        let desc = self.declaration[used.resource].image();
        let given = match (used.access, desc) {
            (Access::Traced(_), _) => Kind::ACCELERATION_STRUCTURE_KHR,
            (Access::Input(_), _) => entry.kind,
            (Access::Sampled(..), _) if entry.kind == Kind::SAMPLED_IMAGE => entry.kind,
            (Access::Sampled(..), _) => Kind::COMBINED_IMAGE_SAMPLER,
            (Access::Uniform(_), _) if entry.kind == Kind::UNIFORM_BUFFER_DYNAMIC => entry.kind,
            (Access::Uniform(_), _) => Kind::UNIFORM_BUFFER,
            (Access::Texels(_), _) => Kind::UNIFORM_TEXEL_BUFFER,
            (_, None) if used.format != vk::Format::UNDEFINED => Kind::STORAGE_TEXEL_BUFFER,
            (_, Some(_)) => Kind::STORAGE_IMAGE,
            (_, None) => Kind::STORAGE_BUFFER,
        };
        if given != entry.kind {
            return Err(self.mismatch(used, entry, format_args!("{given:?}")));
        }
        if let Some(wanted) = entry.shape {
            let (format, samples) =
                (self.declaration.format_of(used), desc.map_or(1, |desc| desc.samples));
            let numeric = format::numeric(format, used.range.aspects);
            if wanted != (ImageShape { multisampled: samples > 1, numeric, ..wanted }) {
                return Err(self.mismatch(
                    used,
                    wanted,
                    format_args!("{format:?} with {samples} samples"),
                ));
            }
        }
        Ok(DescriptorSource::Use(*used))
    }

    pub fn too_small(&self, used: &Use, entry: &LayoutBinding, bytes: u64) -> Error {
        self.mismatch(used, format_args!("{} bytes", entry.min_bytes), bytes)
    }

    pub fn wrong_view(&self, used: &Use, kind: vk::ImageViewType) -> Error {
        let (desc, layers) = (self.declaration.image(used.resource), used.range.layers);
        self.mismatch(
            used,
            format_args!("a {kind:?} view"),
            format_args!("{layers} layers of a {:?} image", desc.kind),
        )
    }
}
