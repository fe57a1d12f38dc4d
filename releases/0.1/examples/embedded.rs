//! A plain ash program, with its own device, image, pipelines and submission, that uses the graph
//! for one merged G-buffer and lighting scope.

#![allow(unsafe_code, reason = "the host calls Vulkan")]

use std::collections::HashMap;
use std::sync::Mutex;

use anyhow::{Context, Result};
use framefuse::plan::InputMode;
use framefuse::{
    Device, DeviceWishes, Features, GraphLayout, HostDevice, HostQueue, ImageDesc, PassInterface,
    RasterCommands, Renderer, Shader, State, ash, vk,
};

const DESC: ImageDesc = ImageDesc::new(vk::Format::R8G8B8A8_UNORM, [256, 256]);

fn main() -> Result<()> {
    // SAFETY: each object is used as Vulkan requires, and destroyed after those made from it.
    unsafe {
        let entry = ash::Entry::load()?;
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
        let instance = entry.create_instance(
            &vk::InstanceCreateInfo::default().application_info(&application),
            None,
        )?;
        let physical = *instance.enumerate_physical_devices()?.first().context("no device")?;
        let families = instance.get_physical_device_queue_family_properties(physical);
        let draws = |family: &vk::QueueFamilyProperties| {
            family.queue_flags.contains(vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE)
        };
        let family = families.iter().position(draws).context("no graphics queue")? as u32;

        // The engine adds what it would like to the host's own create info.
        let mut wishes =
            DeviceWishes::new(&instance, vk::API_VERSION_1_3, physical, Features::NONE)?;
        let queues = [vk::DeviceQueueCreateInfo::default()
            .queue_family_index(family)
            .queue_priorities(&[1.0])];
        let info = wishes.add_to(vk::DeviceCreateInfo::default().queue_create_infos(&queues));
        let raw = instance.create_device(physical, &info, None)?;
        let queue = HostQueue::new(raw.get_device_queue(family, 0), family);

        let host = HostDevice::new(&instance, vk::API_VERSION_1_3, physical, &raw, &info, queue);
        let outcome =
            Device::adopt(&host).map_err(Into::into).and_then(|device| draw(&device, queue));
        raw.destroy_device(None);
        instance.destroy_instance(None);
        outcome
    }
}

/// # Safety
/// `queue` is the device's graphics queue.
unsafe fn draw(device: &Device, queue: HostQueue) -> Result<()> {
    let raw = device.raw();
    let paint = Material::new(device, include_bytes!("shaders/albedo.frag.spv"), false)?;
    let light = Material::new(device, include_bytes!("shaders/light.frag.spv"), true)?;
    let mut renderer = Renderer::new(device);

    // SAFETY: the image is bound before it is wrapped, and outlives the frame. The command buffer
    // is recording for the graphics queue, is submitted once, and is waited for.
    unsafe {
        let usage = vk::ImageUsageFlags::COLOR_ATTACHMENT | vk::ImageUsageFlags::TRANSFER_SRC;
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(DESC.format)
            .extent(vk::Extent3D { width: 256, height: 256, depth: 1 })
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(usage);
        let image = raw.create_image(&info, None)?;
        let needs = raw.get_image_memory_requirements(image);
        let info = vk::MemoryAllocateInfo::default()
            .allocation_size(needs.size)
            .memory_type_index(needs.memory_type_bits.trailing_zeros());
        let memory = raw.allocate_memory(&info, None)?;
        raw.bind_image_memory(image, memory, 0)?;
        let target = device.wrap_image(image, DESC, usage, State::UNUSED)?;

        let pool = raw.create_command_pool(
            &vk::CommandPoolCreateInfo::default().queue_family_index(queue.family),
            None,
        )?;
        let commands = raw.allocate_command_buffers(
            &vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(1),
        )?;
        raw.begin_command_buffer(commands[0], &Default::default())?;

        let mut frame = renderer.begin_frame()?;
        let (albedo, lit) = (frame.image("albedo", DESC), frame.import_image("lit", &target));
        frame.raster("g-buffer").color(0, albedo).record(|commands| paint.draw(commands, 0.0));
        frame
            .raster("lighting")
            .input(0, albedo)
            .color(0, lit)
            .record(|commands| light.draw(commands, 0.2));
        let pixels = frame.read_image(lit);
        let recorded = frame.record_into(commands[0])?;

        raw.end_command_buffer(commands[0])?;
        raw.queue_submit(
            queue.queue,
            &[vk::SubmitInfo::default().command_buffers(&commands)],
            vk::Fence::null(),
        )?;
        let in_flight = recorded.submitted();
        raw.queue_wait_idle(queue.queue)?;
        in_flight.finished();

        let pixels = pixels.wait()?;
        assert_eq!(
            (&pixels[..4], &pixels[pixels.len() - 4..]),
            (&[0, 0, 51, 255][..], &[51, 51, 51, 255][..])
        );
        println!("{}", renderer.plan().context("a frame has run")?);

        drop(target);
        raw.destroy_command_pool(pool, None);
        raw.destroy_image(image, None);
        raw.free_memory(memory, None);
    }
    Ok(())
}

/// The host's own pipelines for one fragment shader: one for each interface that it meets.
struct Material {
    device: Device,
    fragment: Shader,
    graph_layout: Option<GraphLayout>,
    pipelines: Mutex<HashMap<PassInterface, (vk::Pipeline, vk::PipelineLayout)>>,
}

impl Material {
    fn new(device: &Device, spirv: &[u8], reads_graph: bool) -> Result<Self> {
        let fragment = Shader::from_bytes(spirv)?;
        let stages = [(vk::ShaderStageFlags::FRAGMENT, &fragment)];
        let graph_layout =
            reads_graph.then(|| device.create_graph_layout(0, &stages)).transpose()?;
        Ok(Self { device: device.clone(), fragment, graph_layout, pipelines: Mutex::default() })
    }

    fn draw(&self, commands: &mut RasterCommands<'_>, brightness: f32) -> framefuse::Result<()> {
        let (interface, area, raw) = (*commands.interface(), commands.area(), self.device.raw());
        let mut pipelines = self.pipelines.lock().expect("no thread has panicked");
        let (pipeline, layout) = match pipelines.get(&interface) {
            Some(&known) => known,
            None => *pipelines
                .entry(interface)
                .or_insert(self.build(&interface).map_err(framefuse::Error::callback)?),
        };
        let set =
            self.graph_layout.as_ref().map(|layout| commands.graph_set(layout)).transpose()?;
        let viewport = vk::Viewport::default()
            .width(area.extent.width as f32)
            .height(area.extent.height as f32)
            .max_depth(1.0);
        // SAFETY: the pipeline was built for this pass's interface, and gets all of its state here.
        commands.raw(|buffer| unsafe {
            raw.cmd_bind_pipeline(buffer, vk::PipelineBindPoint::GRAPHICS, pipeline);
            set.inspect(|&set| {
                raw.cmd_bind_descriptor_sets(
                    buffer,
                    vk::PipelineBindPoint::GRAPHICS,
                    layout,
                    0,
                    &[set],
                    &[],
                )
            });
            raw.cmd_push_constants(
                buffer,
                layout,
                vk::ShaderStageFlags::FRAGMENT,
                0,
                &brightness.to_ne_bytes(),
            );
            raw.cmd_set_viewport_with_count(buffer, &[viewport]);
            raw.cmd_set_scissor_with_count(buffer, &[area]);
            raw.cmd_draw(buffer, 3, 1, 0, 0);
        });
        Ok(())
    }

    fn build(&self, interface: &PassInterface) -> Result<(vk::Pipeline, vk::PipelineLayout)> {
        let vertex = Shader::from_bytes(include_bytes!("shaders/cover.vert.spv"))?;
        let fragment = match interface.input_mode() {
            InputMode::Fetched => self.fragment.with_fetched_inputs(interface.view_mask() != 0)?,
            _ => self.fragment.clone(),
        };
        let sets = Vec::from_iter(
            self.graph_layout.as_ref().map(|layout| layout.raw(interface.input_mode())),
        );
        let push = [vk::PushConstantRange {
            stage_flags: vk::ShaderStageFlags::FRAGMENT,
            offset: 0,
            size: 4,
        }];

        // The host speaks in its own locations, and the interface puts each state in its place.
        let at_location_0 = vk::PipelineColorBlendAttachmentState::default()
            .color_write_mask(vk::ColorComponentFlags::RGBA);
        let blends = interface.by_index(&[at_location_0]);
        let blend = vk::PipelineColorBlendStateCreateInfo::default()
            .attachments(&blends[..interface.color_formats().len()]);
        let multisample = vk::PipelineMultisampleStateCreateInfo::default()
            .rasterization_samples(interface.samples());
        let (mut formats, mut locations, mut inputs) =
            (interface.rendering_info(), interface.location_info(), interface.input_index_info());

        let assembly = vk::PipelineInputAssemblyStateCreateInfo::default()
            .topology(vk::PrimitiveTopology::TRIANGLE_LIST);
        let rasterization = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
        let dynamic = [vk::DynamicState::VIEWPORT_WITH_COUNT, vk::DynamicState::SCISSOR_WITH_COUNT];
        let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&dynamic);
        let (no_vertices, viewport, no_depth) = Default::default();
        let raw = self.device.raw();
        // SAFETY: all that the create infos point to is alive, and the shaders fit the layout.
        unsafe {
            let layout = raw.create_pipeline_layout(
                &vk::PipelineLayoutCreateInfo::default()
                    .set_layouts(&sets)
                    .push_constant_ranges(&push),
                None,
            )?;
            let stage = |stage, shader: &Shader| {
                let module = raw.create_shader_module(
                    &vk::ShaderModuleCreateInfo::default().code(shader.words()),
                    None,
                );
                module.map(|module| {
                    vk::PipelineShaderStageCreateInfo::default()
                        .stage(stage)
                        .module(module)
                        .name(c"main")
                })
            };
            let stages = [
                stage(vk::ShaderStageFlags::VERTEX, &vertex)?,
                stage(vk::ShaderStageFlags::FRAGMENT, &fragment)?,
            ];
            let mut info = vk::GraphicsPipelineCreateInfo::default()
                .stages(&stages)
                .vertex_input_state(&no_vertices)
                .input_assembly_state(&assembly)
                .viewport_state(&viewport)
                .rasterization_state(&rasterization)
                .multisample_state(&multisample)
                .depth_stencil_state(&no_depth)
                .color_blend_state(&blend)
                .dynamic_state(&dynamic)
                .layout(layout)
                .push_next(&mut formats);
            info = locations.iter_mut().fold(info, |info, map| info.push_next(map));
            info = inputs.iter_mut().fold(info, |info, map| info.push_next(map));
            let pipelines = raw.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None);
            stages.iter().for_each(|stage| raw.destroy_shader_module(stage.module, None));
            Ok((pipelines.map_err(|(_, error)| error)?[0], layout))
        }
    }
}

impl Drop for Material {
    fn drop(&mut self) {
        for &(pipeline, layout) in self.pipelines.get_mut().iter().flat_map(|all| all.values()) {
            // SAFETY: the frame has finished.
            unsafe {
                self.device.raw().destroy_pipeline(pipeline, None);
                self.device.raw().destroy_pipeline_layout(layout, None);
            }
        }
    }
}
