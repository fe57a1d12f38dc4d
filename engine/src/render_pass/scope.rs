//! One scope's render pass and framebuffers, and the commands that step through it.

use std::sync::Arc;

use ash::vk;

use super::create::create;
use super::description::{Description, PassImage};
use crate::device::{Gpu, Owned};
use crate::error::Result;
use crate::graph::Operands;
use crate::pipeline::SubpassKey;
use crate::plan::{Declaration, Origin, RenderPass, ResourceIndex, Scope};
use crate::resource::ImageObject;

/// Enough for a window's images beside a history or two. Past it, the least recently used goes.
const FRAMEBUFFERS: usize = 16;

pub(crate) struct RenderPassScope {
    raw: Owned<vk::RenderPass>,
    compatibility: u128,
    images: Vec<PassImage>,
    layers: u32,
    /// With the ids of their images. The last is this frame's.
    framebuffers: Vec<(Vec<u64>, Owned<vk::Framebuffer>)>,
    /// That last one, nearer at hand.
    framebuffer: vk::Framebuffer,
    /// Up to the last image that is cleared.
    clear_values: Vec<vk::ClearValue>,
    /// Whether its images are the plan's own, so that one framebuffer serves every frame.
    is_transient: bool,
}

impl RenderPassScope {
    pub fn new(
        gpu: &Arc<Gpu>,
        declaration: &Declaration,
        scope: &Scope,
        plan: &RenderPass,
    ) -> Result<Self> {
        let description = Description::new(declaration, scope, plan);
        let images = &description.images;
        let cleared =
            images.iter().rposition(|own| own.clears != [None; 2]).map_or(0, |last| last + 1);
        Ok(Self {
            raw: create(gpu, &description)?,
            compatibility: description.compatibility(),
            layers: if scope.view_mask == 0 { scope.layers } else { 1 },
            framebuffers: Vec::new(),
            framebuffer: vk::Framebuffer::null(),
            clear_values: vec![Default::default(); cleared],
            is_transient: images
                .iter()
                .all(|own| declaration[own.resource].origin == Origin::Transient),
            images: description.images,
        })
    }

    /// What a pipeline for this subpass is built against.
    pub fn key(&self, subpass: usize) -> SubpassKey {
        SubpassKey::new(*self.raw, self.compatibility, subpass as u32)
    }

    /// Puts in this frame's images and clear values.
    pub fn enter<'a>(
        &mut self,
        image_of: impl Fn(ResourceIndex) -> &'a ImageObject,
        operands: &Operands,
    ) -> Result<()> {
        for (image, value) in self.images.iter().zip(&mut self.clear_values) {
            let [first, stencil] =
                image.clears.map(|number| number.map(|own| operands.clear_value(own)));
            *value = first.unwrap_or_default();
            if let Some(stencil) = stencil {
                // SAFETY: only a depth and stencil value clears stencil.
                value.depth_stencil.stencil = unsafe { stencil.depth_stencil.stencil };
            }
        }
        if self.is_transient && !self.framebuffers.is_empty() {
            return Ok(());
        }
        let objects = || self.images.iter().map(|own| (own, image_of(own.resource)));
        let ids = || objects().map(|(_, object)| object.id);
        if let Some(position) =
            self.framebuffers.iter().rposition(|(own, _)| own.iter().copied().eq(ids()))
        {
            self.framebuffer = *self.framebuffers[position].1;
            self.framebuffers[position..].rotate_left(1);
            return Ok(());
        }
        let views: Vec<_> =
            objects().map(|(own, object)| object.view(own.view)).collect::<Result<_>>()?;
        let extents =
            objects().map(|(own, object)| object.desc.mip_extent(own.view.range.first_mip));
        let [width, height] =
            extents.fold([u32::MAX; 2], |[x, y], [width, height, _]| [x.min(width), y.min(height)]);
        let info = vk::FramebufferCreateInfo::default()
            .render_pass(*self.raw)
            .attachments(&views)
            .width(width)
            .height(height)
            .layers(self.layers);
        let gpu = &self.raw.gpu;
        // SAFETY: the views suit the render pass. It is used only while the images of these ids live.
        let made = unsafe {
            Owned::created(gpu, "vkCreateFramebuffer", gpu.raw.create_framebuffer(&info, None))
        }?;
        self.framebuffer = *made;
        self.framebuffers.push((ids().collect(), made));
        self.framebuffers.drain(..self.framebuffers.len().saturating_sub(FRAMEBUFFERS));
        Ok(())
    }

    pub fn inheritance(&self, subpass: usize) -> vk::CommandBufferInheritanceInfo<'static> {
        vk::CommandBufferInheritanceInfo::default()
            .render_pass(*self.raw)
            .subpass(subpass as u32)
            .framebuffer(self.framebuffer)
    }

    /// Begins the render pass, or goes on to its next subpass.
    ///
    /// # Safety
    /// `commands` is a primary that is recording, and has opened each earlier subpass in turn.
    #[inline]
    pub unsafe fn open(
        &self,
        commands: vk::CommandBuffer,
        subpass: usize,
        area: vk::Rect2D,
        contents: vk::SubpassContents,
    ) {
        let device = &self.raw.gpu.raw;
        let info = vk::RenderPassBeginInfo::default()
            .render_pass(*self.raw)
            .framebuffer(self.framebuffer)
            .render_area(area)
            .clear_values(&self.clear_values);
        // SAFETY: the caller's promise, and the attachments are in the layouts that the plan names.
        unsafe {
            match subpass {
                0 => device.cmd_begin_render_pass(commands, &info, contents),
                _ => device.cmd_next_subpass(commands, contents),
            }
        }
    }

    /// # Safety
    /// `commands` has opened the last subpass.
    #[inline]
    pub unsafe fn end(&self, commands: vk::CommandBuffer) {
        // SAFETY: the caller's promise.
        unsafe { self.raw.gpu.raw.cmd_end_render_pass(commands) }
    }
}
