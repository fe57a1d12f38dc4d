//! Running the phases that come before a frame is put in order.

use super::dependencies::Dependencies;
use super::touch::Touches;
use super::validate::{self, Shape};
use super::{contents, faults};
use crate::capabilities::{Capabilities, Feature};
use crate::error::Result;
use crate::plan::options::CompileOptions;
use crate::plan::{Declaration, PassIndex, PassKind, Queue, ResourceIndex, Step, Work};

/// What is known of a frame before it is put in order.
pub(super) struct Analysis<'a> {
    pub declaration: &'a Declaration,
    pub capabilities: &'a Capabilities,
    pub options: &'a CompileOptions,
    /// For each raster pass, what it must have in common with others to share their scope.
    pub shapes: Vec<Option<Shape>>,
    pub touches: Touches,
    /// Whether each pass runs.
    pub live: Vec<bool>,
    /// The passes that read what they draw to through copies, with one such image. Sorted.
    pub copying: Vec<(PassIndex, ResourceIndex)>,
}

impl<'a> Analysis<'a> {
    pub fn new(
        declaration: &'a Declaration,
        capabilities: &'a Capabilities,
        options: &'a CompileOptions,
    ) -> Result<(Self, Dependencies)> {
        let shapes = validate::validate(declaration, capabilities)?;
        let mut touches = Touches::new(declaration, &shapes)?;
        contents::trace(declaration, &mut touches)?;
        faults::refuse(declaration, &capabilities.faults, &shapes, &touches)?;
        let live = contents::cull(declaration, &mut touches, options.cull);
        let dependencies = Dependencies::new(declaration, capabilities, &live, &mut touches);
        Ok((
            Self { declaration, capabilities, options, shapes, touches, live, copying: Vec::new() },
            dependencies,
        ))
    }

    pub fn queue_of(&self, step: &Step) -> Queue {
        let Work::Pass(pass) = step.work else { return Queue::Graphics };
        let asks = self.declaration[pass].kind == PassKind::Compute { asynchronous: true };
        let can = self.options.async_compute && self.capabilities.has(Feature::AsyncCompute);
        // Rays reach structures that the frame has not imported, and those belong to the graphics queue.
        let traces = || {
            self.declaration.uses(pass).iter().any(|used| {
                self.declaration[used.resource].is_structure()
                    || used.stages.contains(ash::vk::ShaderStageFlags::RAYGEN_KHR)
            })
        };
        if asks && can && !traces() { Queue::Compute } else { Queue::Graphics }
    }

    #[inline]
    pub fn copied(&self, pass: PassIndex) -> Option<ResourceIndex> {
        let found = self.copying.binary_search_by_key(&pass, |&(own, _)| own);
        found.ok().map(|position| self.copying[position].1)
    }

    pub fn is_raster(&self, pass: PassIndex) -> bool {
        self.shapes[pass.index()].is_some()
    }
}
