//! The device, and running task graphs on it.

use std::sync::Arc;

use anyhow::{Context, Result};
use framefuse_benches::Clock;
use framefuse_benches::workloads::EDGE;
use vulkano::buffer::{Buffer, BufferCreateInfo, BufferUsage, Subbuffer};
use vulkano::device::{
    Device, DeviceCreateInfo, DeviceFeatures, Queue, QueueCreateInfo, QueueFlags,
};
use vulkano::format::Format;
use vulkano::image::{Image, ImageCreateInfo, ImageUsage};
use vulkano::instance::Instance;
use vulkano::memory::allocator::{
    AllocationCreateInfo, DeviceLayout, MemoryAllocatePreference, MemoryTypeFilter,
};
use vulkano_taskgraph::command_buffer::{
    ClearColorImageInfo, CopyImageToBufferInfo, RecordingCommandBuffer,
};
use vulkano_taskgraph::graph::{CompileInfo, ExecutableTaskGraph, ResourceMap, TaskGraph};
use vulkano_taskgraph::resource::{
    AccessTypes, Flight, HostAccessType, ImageLayoutType, Resources,
};
use vulkano_taskgraph::{Id, TaskContext};

use super::held;

pub const COLOR: Format = Format::R32_UINT;
pub const OPTIMAL: ImageLayoutType = ImageLayoutType::Optimal;

pub struct Gpu {
    pub device: Arc<Device>,
    pub resources: Arc<Resources>,
    queue: Arc<Queue>,
    flight: Id<Flight>,
    allocate_preference: MemoryAllocatePreference,
}

impl Gpu {
    /// `objects` is about how many it will have. A few get memory of their own: each device's blocks take
    /// 256 MB, and all cases together have the 4 GB of a pretended kernel.
    pub fn new(objects: u32) -> Result<Self> {
        let allocate_preference = match objects {
            ..=500 => MemoryAllocatePreference::AlwaysAllocate,
            _ => MemoryAllocatePreference::Unknown,
        };
        let instance = Instance::new(held::library()?, Default::default())?;
        let physical = crate::same_device(instance.enumerate_physical_devices()?, |physical| {
            physical.properties().device_name.clone()
        })?;
        let mut families = physical.queue_family_properties().iter();
        let family = families.position(|family| family.queue_flags.contains(QueueFlags::GRAPHICS));
        let queue_family_index = family.context("no graphics queue")? as u32;
        let info = DeviceCreateInfo {
            queue_create_infos: vec![QueueCreateInfo { queue_family_index, ..Default::default() }],
            enabled_features: DeviceFeatures { synchronization2: true, ..Default::default() },
            ..Default::default()
        };
        let (device, mut queues) = Device::new(physical, info)?;
        let resources = Resources::new(&device, &Default::default());
        let (queue, flight) = (queues.next().context("no queue")?, resources.create_flight(1)?);
        Ok(Self { device, resources, queue, flight, allocate_preference })
    }

    pub fn image(&self, format: Format, usage: ImageUsage) -> Result<Id<Image>> {
        let info = ImageCreateInfo { format, usage, extent: [EDGE, EDGE, 1], ..Default::default() };
        let memory = AllocationCreateInfo {
            allocate_preference: self.allocate_preference,
            ..Default::default()
        };
        Ok(self.resources.create_image(info, memory)?)
    }

    pub fn color(&self, usage: ImageUsage) -> Result<Id<Image>> {
        self.image(COLOR, usage | ImageUsage::COLOR_ATTACHMENT | ImageUsage::TRANSFER_SRC)
    }

    /// # Safety
    /// Edges order every two tasks whose accesses conflict, and the accesses suit a graphics queue.
    pub unsafe fn compile<W>(&self, graph: TaskGraph<W>) -> Result<ExecutableTaskGraph<W>> {
        let info =
            CompileInfo { queues: &[&self.queue], flight_id: self.flight, ..Default::default() };
        // SAFETY: the caller's promise.
        unsafe { graph.compile(&info) }.map_err(|error| anyhow::anyhow!("{error}"))
    }

    pub fn frame<W: 'static>(
        &self,
        clock: &mut Clock,
        graph: &ExecutableTaskGraph<W>,
        world: &W,
    ) -> Result<()> {
        clock.record(|| {
            // SAFETY: every earlier graph has finished.
            anyhow::Ok(unsafe { graph.execute(ResourceMap::new(graph)?, world, || ()) }?)
        })?;
        self.submit_and_wait(clock)
    }

    fn submit_and_wait(&self, clock: &mut Clock) -> Result<()> {
        // SAFETY: a graph has just run on this device, which one thread uses.
        clock.submit(|| unsafe { held::submit(&self.device) })?;
        Ok(self.resources.flight(self.flight)?.wait(None)?)
    }

    pub fn buffer(&self, usage: BufferUsage, bytes: &[u8]) -> Result<Subbuffer<[u8]>> {
        let memory_type_filter = MemoryTypeFilter::HOST_SEQUENTIAL_WRITE;
        Ok(Buffer::from_iter(
            self.resources.memory_allocator().clone(),
            BufferCreateInfo { usage, ..Default::default() },
            AllocationCreateInfo {
                memory_type_filter,
                allocate_preference: self.allocate_preference,
                ..Default::default()
            },
            bytes.iter().copied(),
        )?)
    }

    /// Leaves the image ready to be sampled.
    pub fn fill(&self, image: Id<Image>, value: u32) -> Result<()> {
        let clear = |commands: &mut RecordingCommandBuffer<'_>, _: &mut TaskContext<'_>| {
            let clear_value = [value; 4].into();
            let info = ClearColorImageInfo { image, clear_value, ..Default::default() };
            // SAFETY: the task declares this write.
            unsafe { commands.clear_color_image(&info) }?;
            Ok(())
        };
        let images = [(image, AccessTypes::CLEAR_TRANSFER_WRITE, OPTIMAL)];
        let Self { queue, resources, flight, .. } = self;
        // SAFETY: every earlier graph has finished.
        unsafe { vulkano_taskgraph::execute(queue, resources, *flight, clear, [], [], images) }?;
        self.submit_and_wait(&mut Clock::default())?;
        let images = [(image, AccessTypes::FRAGMENT_SHADER_SAMPLED_READ, OPTIMAL)];
        // SAFETY: likewise.
        unsafe {
            vulkano_taskgraph::execute(queue, resources, *flight, |_, _| Ok(()), [], [], images)
        }?;
        self.submit_and_wait(&mut Clock::default())
    }

    pub fn read(&self, src_image: Id<Image>) -> Result<Vec<u32>> {
        let Self { queue, resources, flight, .. } = self;
        let memory_type_filter = MemoryTypeFilter::HOST_RANDOM_ACCESS;
        let dst_buffer = resources.create_buffer(
            BufferCreateInfo { usage: BufferUsage::TRANSFER_DST, ..Default::default() },
            AllocationCreateInfo { memory_type_filter, ..Default::default() },
            DeviceLayout::new_sized::<[u32; (EDGE * EDGE) as usize]>(),
        )?;
        let copy = |commands: &mut RecordingCommandBuffer<'_>, _: &mut TaskContext<'_>| {
            let info = CopyImageToBufferInfo { src_image, dst_buffer, ..Default::default() };
            // SAFETY: the task declares both accesses, and the buffer holds the whole image.
            unsafe { commands.copy_image_to_buffer(&info) }?;
            Ok(())
        };
        let host = [(dst_buffer, HostAccessType::Read)];
        let buffers = [(dst_buffer, AccessTypes::COPY_TRANSFER_WRITE)];
        let images = [(src_image, AccessTypes::COPY_TRANSFER_READ, OPTIMAL)];
        // SAFETY: every earlier graph has finished.
        unsafe {
            vulkano_taskgraph::execute(queue, resources, *flight, copy, host, buffers, images)
        }?;
        self.submit_and_wait(&mut Clock::default())?;
        let bytes = Subbuffer::new(resources.buffer(dst_buffer)?.buffer().clone());
        Ok(bytes.reinterpret::<[u32]>().read()?.to_vec())
    }
}
