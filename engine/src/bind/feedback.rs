//! What keeps the draws of a pass that reads its own attachment apart.

use std::sync::Arc;

use ash::vk::{self, AccessFlags2 as Accesses, PipelineStageFlags2 as Stages};

use crate::compile::drawing_accesses;
use crate::device::{Gpu, MemoryLocation};
use crate::error::Result;
use crate::graph::{ImageDesc, ImageKind, Subresources};
use crate::plan::{Attachment, Declaration, Dependency, Feedback, Scope, Subpass, Use};
use crate::resource::{ImageObject, ImageSpec};

/// An input, and the image that holds its copy.
pub(crate) struct InputCopy {
    pub input: Use,
    pub attachment: Attachment,
    pub image: Arc<ImageObject>,
}

impl InputCopy {
    /// The part of the copy that stands for the input.
    pub fn range(&self) -> Subresources {
        self.image.desc.whole().with_aspects(self.input.range.aspects)
    }
}

pub(crate) struct BoundFeedback {
    pub kind: Feedback,
    /// The first shows earlier writes to input reads, and the second holds later writes back.
    pub barriers: [Dependency; 2],
    pub copies: Vec<InputCopy>,
}

impl BoundFeedback {
    pub(super) fn new(
        gpu: &Arc<Gpu>,
        declaration: &Declaration,
        scope: &Scope,
        subpass: &Subpass,
        kind: Feedback,
    ) -> Result<Self> {
        let inputs = || {
            declaration
                .uses(subpass.pass)
                .iter()
                .filter(|used| declaration.is_feedback(subpass.pass, used))
        };
        let (stages, _, writes) = drawing_accesses(
            inputs().fold(Default::default(), |all, used| all | used.range.aspects),
        );
        let barriers = [
            Dependency {
                src_stages: stages,
                src_access: writes,
                dst_stages: Stages::FRAGMENT_SHADER,
                dst_access: Accesses::INPUT_ATTACHMENT_READ,
            },
            Dependency {
                src_stages: Stages::FRAGMENT_SHADER,
                dst_stages: stages,
                ..Dependency::default()
            },
        ];
        let mut copies = Vec::new();
        for &input in inputs().filter(|_| kind == Feedback::Copies) {
            let (source, name) =
                (declaration.image(input.resource), declaration.resource_name(input.resource));
            let extent = source.mip_extent(input.range.first_mip);
            let desc = ImageDesc {
                extent,
                mips: 1,
                layers: input.range.layers,
                kind: ImageKind::Flat,
                ..*source
            };
            let spec = ImageSpec {
                name,
                desc,
                usage: vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_DST,
                families: &[],
            };
            let image = ImageObject::allocate(gpu, &spec, MemoryLocation::Device)?;
            let attachment = scope
                .attachments
                .iter()
                .find(|own| (own.resource, own.range) == (input.resource, input.range));
            copies.push(InputCopy {
                input,
                attachment: *attachment.expect("the pass draws to it"),
                image,
            });
        }
        Ok(Self { kind, barriers, copies })
    }
}
