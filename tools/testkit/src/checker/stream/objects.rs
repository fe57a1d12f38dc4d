//! The views, descriptor sets, shaders and pipelines that commands name.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use framefuse::vk::{self, Handle, ShaderStageFlags as Shader};

use super::shaders::{Variable, used_variables};
use crate::layer::{Arguments, DescriptorWrite, Pipeline, RenderPass};

/// The variables that each stage uses.
pub type Stages = Vec<(Shader, Rc<[Variable]>)>;

#[derive(Default)]
pub struct Objects<'c> {
    /// The image and the range of each.
    pub views: HashMap<u64, (u64, [u64; 5])>,
    /// Of modules and of shader objects.
    pub shaders: HashMap<u64, Rc<[Variable]>>,
    /// A compute pipeline has no fixed state.
    pub pipelines: HashMap<u64, (Stages, Option<&'c Pipeline>)>,
    pub render_passes: HashMap<u64, &'c RenderPass>,
    /// The views of each.
    pub framebuffers: HashMap<u64, &'c [u64]>,
    /// By set, binding and element.
    descriptors: BTreeMap<(u64, u32, u32), &'c DescriptorWrite>,
}

impl<'c> Objects<'c> {
    pub fn note(&mut self, arguments: &'c Arguments) {
        let stage = |&(stage, module): &(Shader, u64)| (stage, self.shaders[&module].clone());
        match arguments {
            &Arguments::View { handle, image, range } => {
                self.views.insert(handle, (image, range));
            }
            Arguments::Shaders(all) => (self.shaders)
                .extend(all.iter().map(|(handle, words)| (*handle, used_variables(words).into()))),
            Arguments::GraphicsPipelines(all) => self.pipelines.extend(all.iter().map(|own| {
                (own.handle.as_raw(), (own.modules.iter().map(stage).collect(), Some(own)))
            })),
            Arguments::ComputePipelines(all) => {
                self.pipelines.extend(all.iter().map(|&(handle, module)| {
                    (handle, (vec![stage(&(vk::ShaderStageFlags::COMPUTE, module))], None))
                }))
            }
            Arguments::WriteDescriptors(all) => (self.descriptors)
                .extend(all.iter().map(|own| ((own.set, own.binding, own.element), own))),
            Arguments::RenderPass(own) => _ = self.render_passes.insert(own.handle, own),
            Arguments::Framebuffer { handle, views } => {
                _ = self.framebuffers.insert(*handle, views)
            }
            Arguments::Destroy(handle) => {
                self.render_passes.remove(handle);
                self.framebuffers.remove(handle);
                self.views.remove(handle);
                self.shaders.remove(handle);
                self.pipelines.remove(handle);
            }
            _ => {}
        }
    }

    /// Each element that has been written.
    pub fn descriptors(&self, set: u64, binding: u32) -> Vec<&'c DescriptorWrite> {
        let elements = self.descriptors.range((set, binding, 0)..=(set, binding, u32::MAX));
        elements.map(|(_, write)| *write).collect()
    }
}
