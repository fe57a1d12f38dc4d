//! vk-graph, with images, descriptor sets, command buffers and fences made beforehand.

mod chain;
mod draws;

use std::sync::Arc;

use anyhow::Result;
use framefuse_benches::workloads::EDGE;
use framefuse_benches::{Clock, Entry};
use vk_graph::Graph;
use vk_graph::driver::ash::vk;
use vk_graph::driver::buffer::{Buffer, BufferInfo};
use vk_graph::driver::cmd_buf::{CommandBuffer, CommandBufferInfo};
use vk_graph::driver::device::Device;
use vk_graph::driver::fence::Fence;
use vk_graph::driver::graphics::{GraphicsPipeline, GraphicsPipelineInfo};
use vk_graph::driver::image::{Image, ImageInfo};
use vk_graph::driver::instance::{Instance, InstanceInfo};
use vk_graph::driver::shader::ShaderBuilder;
use vk_graph::pool::hash::HashPool;
use vk_graph::submission::{QueueSubmitInfo, RecordSelection};

pub fn entries() -> Vec<Entry> {
    crate::frame_entries("vk-graph", chain::Chain::new, draws::Draws::new)
}

fn device() -> Result<Device> {
    let instance = Instance::create(InstanceInfo::default())?;
    let physical = crate::same_device(Instance::physical_devices(&instance)?, |physical| {
        physical.properties_v1_0.device_name.clone()
    })?;
    Ok(Device::try_from_physical_device(physical)?)
}

fn image(device: &Device, format: vk::Format, usage: vk::ImageUsageFlags) -> Result<Arc<Image>> {
    Ok(Arc::new(Image::create(device, ImageInfo::image_2d(EDGE, EDGE, format, usage))?))
}

fn color(device: &Device, usage: vk::ImageUsageFlags) -> Result<Arc<Image>> {
    let usage = usage | vk::ImageUsageFlags::COLOR_ATTACHMENT | vk::ImageUsageFlags::TRANSFER_SRC;
    image(device, vk::Format::R32_UINT, usage)
}

fn pipeline(device: &Device, shaders: [ShaderBuilder; 2]) -> Result<GraphicsPipeline> {
    let info = GraphicsPipelineInfo::builder().cull_mode(vk::CullModeFlags::NONE);
    Ok(GraphicsPipeline::create(device, info, shaders)?)
}

/// What one graph of a frame is recorded and submitted with.
struct Lane {
    pool: HashPool,
    commands: CommandBuffer,
    fence: Fence,
}

impl Lane {
    fn new(device: &Device) -> Result<Self> {
        Ok(Self {
            pool: HashPool::new(device),
            commands: CommandBuffer::create(device, CommandBufferInfo::new(0))?,
            fence: Fence::create(device, false)?,
        })
    }
}

/// Runs one graph for each lane, in order. `declare` is given the lane's number.
fn frame(lanes: &mut [Lane], clock: &mut Clock, declare: impl Fn(usize, &mut Graph)) -> Result<()> {
    let once =
        vk::CommandBufferBeginInfo::default().flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
    let mut recorded = Vec::with_capacity(lanes.len());
    clock.record(|| {
        for (number, Lane { pool, commands, fence }) in lanes.iter_mut().enumerate() {
            let mut graph = Graph::new();
            declare(number, &mut graph);
            commands.begin(&once)?;
            let recording = graph.finalize().record(pool, &*commands, RecordSelection::All)?;
            commands.end()?;
            recorded.push((recording.finish()?, &*commands, fence));
        }
        anyhow::Ok(())
    })?;
    clock.submit(|| {
        recorded.iter_mut().try_for_each(|(submission, _, fence)| {
            submission.queue_submit(fence, 0, QueueSubmitInfo::QUEUE_SUBMIT)
        })
    })?;
    for (_, commands, fence) in &recorded {
        // `Fence::wait` would clean up as well.
        // SAFETY: the fence is this device's, and has been submitted.
        unsafe { commands.device.wait_for_fences(&[fence.handle], true, u64::MAX) }?;
    }
    clock.clean_up(|| {
        recorded.into_iter().try_for_each(|(_submission, commands, fence)| {
            fence.reset()?;
            // Left to `begin`, this would count as recording.
            // SAFETY: the buffer has finished, and its pool lets it be reset alone.
            unsafe { commands.device.reset_command_buffer(commands.handle, Default::default()) }?;
            Ok(())
        })
    })
}

fn run_once(device: &Device, declare: impl Fn(&mut Graph)) -> Result<()> {
    frame(&mut [Lane::new(device)?], &mut Clock::default(), |_, graph| declare(graph))
}

fn read(image: &Arc<Image>) -> Result<Vec<u32>> {
    let size = u64::from(EDGE * EDGE * 4);
    let info = BufferInfo::host_mem(size, vk::BufferUsageFlags::TRANSFER_DST);
    let buffer = Arc::new(Buffer::create(&image.device, info)?);
    run_once(&image.device, |graph| {
        let (image, buffer) = (graph.bind_resource(image), graph.bind_resource(&buffer));
        graph.copy_image_to_buffer(image, buffer);
    })?;
    Ok(bytemuck::cast_slice(Buffer::mapped_slice(&buffer)).to_vec())
}
