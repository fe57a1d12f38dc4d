//! The Vulkan objects of one case, and the structures that all cases fill in alike.

use std::io::Cursor;

use anyhow::Result;
use framefuse::{Device, Image, ImageDesc, State, ash, vk};

use crate::case::Clock;
use crate::workloads::{Dot, EDGE};

pub const AREA: vk::Rect2D = vk::Rect2D {
    offset: vk::Offset2D { x: 0, y: 0 },
    extent: vk::Extent2D { width: EDGE, height: EDGE },
};
pub const GRAPHICS: vk::PipelineBindPoint = vk::PipelineBindPoint::GRAPHICS;
pub const PUSH_STAGES: vk::ShaderStageFlags = vk::ShaderStageFlags::from_raw(
    vk::ShaderStageFlags::VERTEX.as_raw() | vk::ShaderStageFlags::FRAGMENT.as_raw(),
);

type Destroy = Box<dyn FnOnce(&ash::Device)>;

/// Makes objects, and destroys them when dropped.
pub struct Objects {
    pub device: Device,
    pools: Vec<vk::CommandPool>,
    undo: Vec<Destroy>,
}

pub struct Target {
    pub image: Image,
    pub view: vk::ImageView,
}

/// What one binding holds.
#[derive(Clone, Copy)]
pub enum Descriptor {
    Sampled(vk::ImageView, vk::Sampler, vk::ImageLayout),
    Input(vk::ImageView, vk::ImageLayout),
    Uniform(vk::Buffer),
    Storage(vk::Buffer),
}

impl Descriptor {
    pub fn kind(&self) -> vk::DescriptorType {
        match self {
            Self::Sampled(..) => vk::DescriptorType::COMBINED_IMAGE_SAMPLER,
            Self::Input(..) => vk::DescriptorType::INPUT_ATTACHMENT,
            Self::Uniform(_) => vk::DescriptorType::UNIFORM_BUFFER,
            Self::Storage(_) => vk::DescriptorType::STORAGE_BUFFER,
        }
    }
}

macro_rules! create {
    ($objects:ident, $create:ident, $destroy:ident, $info:expr) => {{
        // SAFETY: each caller gives a valid create info.
        let object = unsafe { $objects.device.raw().$create($info, None) }?;
        // SAFETY: it is destroyed once, after the last frame has been waited for.
        $objects.undo.push(Box::new(move |device| unsafe { device.$destroy(object, None) }));
        object
    }};
}

impl Objects {
    pub fn new(device: &Device) -> Self {
        Self { device: device.clone(), pools: Vec::new(), undo: Vec::new() }
    }

    /// A command buffer in a pool of its own.
    pub fn commands(&mut self, level: vk::CommandBufferLevel) -> Result<vk::CommandBuffer> {
        let info = vk::CommandPoolCreateInfo::default()
            .flags(vk::CommandPoolCreateFlags::TRANSIENT)
            .queue_family_index(self.device.raw_queue().family);
        let pool = create!(self, create_command_pool, destroy_command_pool, &info);
        self.pools.push(pool);
        let info = vk::CommandBufferAllocateInfo::default()
            .command_pool(pool)
            .level(level)
            .command_buffer_count(1);
        // SAFETY: the pool is new.
        Ok(unsafe { self.device.raw().allocate_command_buffers(&info) }?[0])
    }

    pub fn target(&mut self, desc: ImageDesc) -> Result<Target> {
        let image = self.device.create_image("target", desc)?;
        let view = self.view(image.raw(), desc.format)?;
        Ok(Target { image, view })
    }

    pub fn view(&mut self, image: vk::Image, format: vk::Format) -> Result<vk::ImageView> {
        let info = vk::ImageViewCreateInfo::default()
            .image(image)
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(format)
            .subresource_range(whole(format));
        Ok(create!(self, create_image_view, destroy_image_view, &info))
    }

    pub fn sampler(&mut self) -> Result<vk::Sampler> {
        Ok(create!(self, create_sampler, destroy_sampler, &Default::default()))
    }

    /// Each binding is seen by the stages that the workloads use it in, and no others.
    pub fn set_layout(&mut self, kinds: &[vk::DescriptorType]) -> Result<vk::DescriptorSetLayout> {
        let stages = match kinds[0] {
            vk::DescriptorType::UNIFORM_BUFFER => vk::ShaderStageFlags::VERTEX,
            vk::DescriptorType::STORAGE_BUFFER => vk::ShaderStageFlags::COMPUTE,
            _ => vk::ShaderStageFlags::FRAGMENT,
        };
        let binding = |(number, &kind)| {
            vk::DescriptorSetLayoutBinding::default()
                .binding(number)
                .descriptor_type(kind)
                .descriptor_count(1)
                .stage_flags(stages)
        };
        let bindings = Vec::from_iter((0..).zip(kinds).map(binding));
        let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
        Ok(create!(self, create_descriptor_set_layout, destroy_descriptor_set_layout, &info))
    }

    /// With room for a [`Dot`] if it `pushes`.
    pub fn pipeline_layout(
        &mut self,
        sets: &[vk::DescriptorSetLayout],
        pushes: bool,
    ) -> Result<vk::PipelineLayout> {
        let push = pushes.then_some(vk::PushConstantRange {
            stage_flags: PUSH_STAGES,
            offset: 0,
            size: size_of::<Dot>() as u32,
        });
        let info = vk::PipelineLayoutCreateInfo::default()
            .set_layouts(sets)
            .push_constant_ranges(push.as_slice());
        Ok(create!(self, create_pipeline_layout, destroy_pipeline_layout, &info))
    }

    pub fn module(&mut self, spirv: &[u8]) -> Result<vk::ShaderModule> {
        let words = ash::util::read_spv(&mut Cursor::new(spirv))?;
        let info = vk::ShaderModuleCreateInfo::default().code(&words);
        Ok(create!(self, create_shader_module, destroy_shader_module, &info))
    }

    /// Takes the outcome of creating one pipeline.
    pub fn keep(
        &mut self,
        made: Result<Vec<vk::Pipeline>, (Vec<vk::Pipeline>, vk::Result)>,
    ) -> Result<vk::Pipeline> {
        let pipeline = made.map_err(|(_, error)| error)?[0];
        // SAFETY: it is destroyed once, after the last frame has been waited for.
        self.undo.push(Box::new(move |device| unsafe { device.destroy_pipeline(pipeline, None) }));
        Ok(pipeline)
    }

    pub fn set(
        &mut self,
        layout: vk::DescriptorSetLayout,
        contents: &[Descriptor],
    ) -> Result<vk::DescriptorSet> {
        let sizes = Vec::from_iter(
            contents
                .iter()
                .map(|own| vk::DescriptorPoolSize { ty: own.kind(), descriptor_count: 1 }),
        );
        let info = vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes);
        let (pool, layouts) =
            (create!(self, create_descriptor_pool, destroy_descriptor_pool, &info), [layout]);
        let info =
            vk::DescriptorSetAllocateInfo::default().descriptor_pool(pool).set_layouts(&layouts);
        // SAFETY: the pool has room for the set.
        let set = unsafe { self.device.raw().allocate_descriptor_sets(&info) }?[0];
        for (binding, content) in (0..).zip(contents) {
            let write = vk::WriteDescriptorSet::default()
                .dst_set(set)
                .dst_binding(binding)
                .descriptor_type(content.kind());
            let (image, buffer);
            let write = match *content {
                Descriptor::Sampled(image_view, sampler, image_layout) => {
                    image = [vk::DescriptorImageInfo { sampler, image_view, image_layout }];
                    write.image_info(&image)
                }
                Descriptor::Input(view, layout) => {
                    image =
                        [vk::DescriptorImageInfo::default().image_view(view).image_layout(layout)];
                    write.image_info(&image)
                }
                Descriptor::Uniform(raw) | Descriptor::Storage(raw) => {
                    buffer =
                        [vk::DescriptorBufferInfo::default().buffer(raw).range(vk::WHOLE_SIZE)];
                    write.buffer_info(&buffer)
                }
            };
            // SAFETY: the set is new, and the content suits its binding.
            unsafe { self.device.raw().update_descriptor_sets(&[write], &[]) };
        }
        Ok(set)
    }

    /// Records `primary` through `record`, submits it, waits, and resets every pool.
    pub fn frame(
        &self,
        clock: &mut Clock,
        primary: vk::CommandBuffer,
        record: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        let (device, queue) = (self.device.raw(), self.device.raw_queue().queue);
        let begin = vk::CommandBufferBeginInfo::default()
            .flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
        let buffers = [vk::CommandBufferSubmitInfo::default().command_buffer(primary)];
        let submit = [vk::SubmitInfo2::default().command_buffer_infos(&buffers)];
        // SAFETY: the last frame has finished and its pools are reset, and cases run one at a time.
        unsafe {
            clock.record(|| {
                device.begin_command_buffer(primary, &begin)?;
                record()?;
                anyhow::Ok(device.end_command_buffer(primary)?)
            })?;
            clock.submit(|| device.queue_submit2(queue, &submit, vk::Fence::null()))?;
            device.queue_wait_idle(queue)?;
            let reset = |&pool| device.reset_command_pool(pool, vk::CommandPoolResetFlags::empty());
            Ok(clock.clean_up(|| self.pools.iter().try_for_each(reset))?)
        }
    }

    /// The pixels of a target that the last frame left in `layout`.
    pub fn read(&self, target: &Target, layout: vk::ImageLayout) -> Result<Vec<u32>> {
        let state = State::new(
            layout,
            vk::PipelineStageFlags2::ALL_COMMANDS,
            vk::AccessFlags2::MEMORY_WRITE,
        );
        // SAFETY: the caller has just drawn to it.
        unsafe { target.image.assume_state(state) };
        crate::ours::read(&self.device, &target.image)
    }
}

impl Drop for Objects {
    fn drop(&mut self) {
        self.undo.drain(..).rev().for_each(|undo| undo(self.device.raw()));
    }
}

fn whole(format: vk::Format) -> vk::ImageSubresourceRange {
    let aspect = if format == vk::Format::D32_SFLOAT {
        vk::ImageAspectFlags::DEPTH
    } else {
        vk::ImageAspectFlags::COLOR
    };
    vk::ImageSubresourceRange::default().aspect_mask(aspect).level_count(1).layer_count(1)
}

pub fn location_info(locations: &[u32]) -> vk::RenderingAttachmentLocationInfoKHR<'_> {
    vk::RenderingAttachmentLocationInfoKHR::default().color_attachment_locations(locations)
}

impl Target {
    pub fn barrier(&self, from: State, to: State) -> vk::ImageMemoryBarrier2<'static> {
        vk::ImageMemoryBarrier2::default()
            .image(self.image.raw())
            .subresource_range(whole(self.image.desc().format))
            .src_stage_mask(from.stages)
            .src_access_mask(from.access)
            .old_layout(from.layout)
            .dst_stage_mask(to.stages)
            .dst_access_mask(to.access)
            .new_layout(to.layout)
    }

    /// Discards the contents. The last frame has been waited for, so nothing comes before.
    pub fn attach(&self, layout: vk::ImageLayout) -> vk::ImageMemoryBarrier2<'static> {
        let any = vk::AccessFlags2::MEMORY_READ | vk::AccessFlags2::MEMORY_WRITE;
        self.barrier(State::UNUSED, State::new(layout, vk::PipelineStageFlags2::ALL_GRAPHICS, any))
    }

    pub fn attachment(
        &self,
        layout: vk::ImageLayout,
        clears: bool,
        stores: bool,
    ) -> vk::RenderingAttachmentInfo<'static> {
        vk::RenderingAttachmentInfo::default()
            .image_view(self.view)
            .image_layout(layout)
            .load_op(if clears {
                vk::AttachmentLoadOp::CLEAR
            } else {
                vk::AttachmentLoadOp::DONT_CARE
            })
            .store_op(if stores {
                vk::AttachmentStoreOp::STORE
            } else {
                vk::AttachmentStoreOp::DONT_CARE
            })
    }
}

pub fn rendering<'a>(colors: &'a [vk::RenderingAttachmentInfo<'a>]) -> vk::RenderingInfo<'a> {
    vk::RenderingInfo::default().render_area(AREA).layer_count(1).color_attachments(colors)
}

pub fn memory_barrier(
    from: (vk::PipelineStageFlags2, vk::AccessFlags2),
    to: (vk::PipelineStageFlags2, vk::AccessFlags2),
) -> vk::MemoryBarrier2<'static> {
    vk::MemoryBarrier2::default()
        .src_stage_mask(from.0)
        .src_access_mask(from.1)
        .dst_stage_mask(to.0)
        .dst_access_mask(to.1)
}
