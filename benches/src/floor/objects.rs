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

/// A set layout with one image at binding 0, and a pipeline layout with that and a [`Dot`].
#[derive(Clone, Copy)]
pub struct Layout {
    kind: vk::DescriptorType,
    set: vk::DescriptorSetLayout,
    pub raw: vk::PipelineLayout,
}

/// What differs between pipelines.
#[derive(Default)]
pub struct Recipe<'a> {
    pub shaders: [&'a [u8]; 2],
    pub constant: u32,
    /// By attachment index.
    pub writes: &'a [bool],
    pub has_depth: bool,
    pub tests_depth: bool,
    pub locations: Option<&'a [u32]>,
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

    pub fn layout(&mut self, kind: vk::DescriptorType) -> Result<Layout> {
        let binding =
            vk::DescriptorSetLayoutBinding::default().descriptor_type(kind).descriptor_count(1);
        let bindings = [binding.stage_flags(vk::ShaderStageFlags::FRAGMENT)];
        let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
        let sets =
            [create!(self, create_descriptor_set_layout, destroy_descriptor_set_layout, &info)];
        let push = [vk::PushConstantRange {
            stage_flags: PUSH_STAGES,
            offset: 0,
            size: size_of::<Dot>() as u32,
        }];
        let info =
            vk::PipelineLayoutCreateInfo::default().set_layouts(&sets).push_constant_ranges(&push);
        let raw = create!(self, create_pipeline_layout, destroy_pipeline_layout, &info);
        Ok(Layout { kind, set: sets[0], raw })
    }

    pub fn set(
        &mut self,
        layout: Layout,
        image: vk::DescriptorImageInfo,
    ) -> Result<vk::DescriptorSet> {
        let sizes = [vk::DescriptorPoolSize { ty: layout.kind, descriptor_count: 1 }];
        let info = vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes);
        let pool = create!(self, create_descriptor_pool, destroy_descriptor_pool, &info);
        let (layouts, images) = ([layout.set], [image]);
        let info =
            vk::DescriptorSetAllocateInfo::default().descriptor_pool(pool).set_layouts(&layouts);
        // SAFETY: the pool has room for the set, and the image suits its one binding.
        unsafe {
            let set = self.device.raw().allocate_descriptor_sets(&info)?[0];
            let write = vk::WriteDescriptorSet::default().dst_set(set).descriptor_type(layout.kind);
            self.device.raw().update_descriptor_sets(&[write.image_info(&images)], &[]);
            Ok(set)
        }
    }

    /// All of its state is static.
    pub fn pipeline(&mut self, layout: Layout, recipe: &Recipe<'_>) -> Result<vk::Pipeline> {
        let (entries, value) =
            ([vk::SpecializationMapEntry::default().size(4)], recipe.constant.to_ne_bytes());
        let constants = vk::SpecializationInfo::default().map_entries(&entries).data(&value);
        let mut stages = Vec::new();
        for (stage, spirv) in [vk::ShaderStageFlags::VERTEX, vk::ShaderStageFlags::FRAGMENT]
            .into_iter()
            .zip(recipe.shaders)
        {
            let words = ash::util::read_spv(&mut Cursor::new(spirv))?;
            let module = create!(
                self,
                create_shader_module,
                destroy_shader_module,
                &vk::ShaderModuleCreateInfo::default().code(&words)
            );
            let info = vk::PipelineShaderStageCreateInfo::default().stage(stage).module(module);
            stages.push(info.name(c"main").specialization_info(&constants));
        }
        let viewports =
            [vk::Viewport::default().width(EDGE as f32).height(EDGE as f32).max_depth(1.0)];
        let viewport =
            vk::PipelineViewportStateCreateInfo::default().viewports(&viewports).scissors(&[AREA]);
        let assembly = vk::PipelineInputAssemblyStateCreateInfo::default()
            .topology(vk::PrimitiveTopology::TRIANGLE_LIST);
        let rasterization = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
        let multisample = vk::PipelineMultisampleStateCreateInfo::default()
            .rasterization_samples(vk::SampleCountFlags::TYPE_1);
        let depth = vk::PipelineDepthStencilStateCreateInfo::default()
            .depth_test_enable(recipe.tests_depth)
            .depth_write_enable(recipe.tests_depth)
            .depth_compare_op(vk::CompareOp::GREATER_OR_EQUAL);
        let mask = |&writes| {
            vk::PipelineColorBlendAttachmentState::default()
                .color_write_mask(vk::ColorComponentFlags::from_raw(u32::from(writes)))
        };
        let masks: Vec<_> = recipe.writes.iter().map(mask).collect();
        let (blend, input) = (
            vk::PipelineColorBlendStateCreateInfo::default().attachments(&masks),
            Default::default(),
        );
        let formats = vec![vk::Format::R32_UINT; masks.len()];
        let mut rendering = vk::PipelineRenderingCreateInfo::default()
            .color_attachment_formats(&formats)
            .depth_attachment_format(if recipe.has_depth {
                vk::Format::D32_SFLOAT
            } else {
                vk::Format::UNDEFINED
            });
        let mut locations = recipe.locations.map(location_info);
        let mut info = vk::GraphicsPipelineCreateInfo::default()
            .stages(&stages)
            .vertex_input_state(&input)
            .input_assembly_state(&assembly)
            .viewport_state(&viewport)
            .rasterization_state(&rasterization)
            .multisample_state(&multisample)
            .depth_stencil_state(&depth)
            .color_blend_state(&blend)
            .layout(layout.raw)
            .push_next(&mut rendering);
        if let Some(locations) = &mut locations {
            info = info.push_next(locations);
        }
        // SAFETY: all that `info` points to is alive, and the shaders fit the layout.
        let made = unsafe {
            self.device.raw().create_graphics_pipelines(vk::PipelineCache::null(), &[info], None)
        };
        let pipeline = made.map_err(|(_, error)| error)?[0];
        // SAFETY: it is destroyed once, after the last frame has been waited for.
        self.undo.push(Box::new(move |device| unsafe { device.destroy_pipeline(pipeline, None) }));
        Ok(pipeline)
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
