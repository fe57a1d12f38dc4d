//! Buffers.

use std::sync::{Arc, Mutex, OnceLock};

use ash::vk;

use crate::capabilities::Feature;
use crate::device::{Allocation, Gpu, MemoryLocation, MemoryRequest, Owned};
use crate::error::{Error, Problem, Result, at_most};
use crate::format;
use crate::graph::State;
use crate::limits::MAX_RESOURCE_BYTES;
use crate::lock::lock;
use crate::opaque::opaque_debug;

/// Those that need no feature. Unlike an image's, a buffer's usage costs nothing.
const CORE_USAGE: vk::BufferUsageFlags = vk::BufferUsageFlags::from_raw(
    vk::BufferUsageFlags::TRANSFER_SRC.as_raw()
        | vk::BufferUsageFlags::TRANSFER_DST.as_raw()
        | vk::BufferUsageFlags::UNIFORM_BUFFER.as_raw()
        | vk::BufferUsageFlags::STORAGE_BUFFER.as_raw()
        | vk::BufferUsageFlags::UNIFORM_TEXEL_BUFFER.as_raw()
        | vk::BufferUsageFlags::STORAGE_TEXEL_BUFFER.as_raw()
        | vk::BufferUsageFlags::INDEX_BUFFER.as_raw()
        | vk::BufferUsageFlags::VERTEX_BUFFER.as_raw()
        | vk::BufferUsageFlags::INDIRECT_BUFFER.as_raw(),
);

/// A buffer that outlives frames, and that they can write.
/// [`Frame::import_buffer`](crate::Frame::import_buffer) brings it into one.
///
/// The engine remembers the state in which each submitted frame leaves it. Clones are the same buffer.
#[derive(Clone)]
pub struct Buffer(pub(crate) Arc<BufferObject>);

/// A buffer that frames only read, so it needs no barriers: vertices, indices or
/// a material's constants. Clones are the same buffer.
#[derive(Clone)]
pub struct StaticBuffer(pub(crate) Arc<BufferObject>, pub(crate) AtHand);

/// What a draw needs of a static buffer, so that it has no pointer to follow into cold memory.
#[derive(Clone, Copy)]
pub(crate) struct AtHand {
    pub raw: vk::Buffer,
    pub bytes: u64,
    /// The address of its device's `Gpu`.
    pub gpu: usize,
}

opaque_debug!(Buffer, StaticBuffer);

impl Buffer {
    /// The size.
    pub fn bytes(&self) -> u64 {
        self.0.bytes
    }

    /// The Vulkan buffer.
    pub fn raw(&self) -> vk::Buffer {
        self.0.raw
    }

    /// Its address, for shaders. A pass that follows it declares the buffer with `reads` or `writes`.
    ///
    /// # Errors
    /// If the device lacks [`Feature::BufferAddresses`], or a host's buffer the usage.
    pub fn address(&self) -> Result<u64> {
        Ok(self.0.address()?)
    }

    /// The state in which the last submitted frame leaves it.
    pub fn state(&self) -> State {
        *lock(&self.0.state)
    }

    /// Tells the engine what has been done to the buffer outside its frames.
    ///
    /// # Safety
    /// The buffer is in that state when the next frame that imports it starts on the GPU.
    pub unsafe fn assume_state(&self, state: State) {
        *lock(&self.0.state) = state;
    }
}

impl StaticBuffer {
    pub(super) fn new(object: Arc<BufferObject>) -> Self {
        let at_hand =
            AtHand { raw: object.raw, bytes: object.bytes, gpu: Arc::as_ptr(&object.gpu).addr() };
        Self(object, at_hand)
    }
    /// The size.
    pub fn bytes(&self) -> u64 {
        self.0.bytes
    }

    /// The Vulkan buffer.
    pub fn raw(&self) -> vk::Buffer {
        self.0.raw
    }

    /// Its address, for shaders.
    ///
    /// # Errors
    /// If the device lacks [`Feature::BufferAddresses`].
    pub fn address(&self) -> Result<u64> {
        Ok(self.0.address()?)
    }
}

fn check_size(bytes: u64) -> Result<(), Problem> {
    if bytes == 0 {
        return Err(Problem::Zero { what: "the buffer's size" });
    }
    at_most("the buffer's size in bytes", bytes, MAX_RESOURCE_BYTES)
}

pub(super) fn sharing_mode(families: &[u32]) -> vk::SharingMode {
    if families.len() > 1 { vk::SharingMode::CONCURRENT } else { vk::SharingMode::EXCLUSIVE }
}

/// What a buffer is created from.
pub(crate) struct BufferSpec<'a> {
    pub name: &'a str,
    pub bytes: u64,
    pub usage: vk::BufferUsageFlags,
    /// The queue families that share it, if more than one does.
    pub families: &'a [u32],
}

impl BufferSpec<'_> {
    fn info(&self) -> vk::BufferCreateInfo<'_> {
        vk::BufferCreateInfo::default()
            .size(self.bytes)
            .usage(self.usage)
            .sharing_mode(sharing_mode(self.families))
            .queue_family_indices(self.families)
    }

    pub fn requirements(&self, gpu: &Gpu) -> Result<vk::MemoryRequirements> {
        check_size(self.bytes)?;
        at_most("the buffer's size in bytes", self.bytes, gpu.info.max_buffer_bytes)?;
        let (info, mut needs) = (self.info(), vk::MemoryRequirements2::default());
        // SAFETY: the size is within the device's limit, and the usage is core.
        unsafe {
            gpu.raw.get_device_buffer_memory_requirements(
                &vk::DeviceBufferMemoryRequirements::default().create_info(&info),
                &mut needs,
            )
        };
        Ok(needs.memory_requirements)
    }
}

/// Any buffer: transient, constant, tracked or the host's.
pub(crate) struct BufferObject {
    pub gpu: Arc<Gpu>,
    pub id: u64,
    pub raw: vk::Buffer,
    pub bytes: u64,
    pub usage: vk::BufferUsageFlags,
    pub state: Mutex<State>,
    address: OnceLock<u64>,
    /// The buffer and its memory, unless the host owns them.
    owned: Option<(Owned<vk::Buffer>, Arc<Owned<Allocation>>)>,
}

impl BufferObject {
    /// Stands for a buffer that the host owns.
    pub fn of_host(
        gpu: &Arc<Gpu>,
        raw: vk::Buffer,
        bytes: u64,
        usage: vk::BufferUsageFlags,
        state: State,
    ) -> Result<Arc<Self>> {
        check_size(bytes)?;
        let (gpu, id, state) = (gpu.clone(), gpu.new_id(), Mutex::new(state));
        Ok(Arc::new(Self {
            gpu,
            id,
            raw,
            bytes,
            usage,
            state,
            address: OnceLock::new(),
            owned: None,
        }))
    }

    /// Creates a buffer in memory of its own.
    pub fn allocate(
        gpu: &Arc<Gpu>,
        spec: &BufferSpec<'_>,
        location: MemoryLocation,
    ) -> Result<Arc<Self>> {
        let requirements = spec.requirements(gpu).map_err(|error| error.on_resource(spec.name))?;
        let memory =
            gpu.allocate(MemoryRequest { name: spec.name, requirements, location, linear: true })?;
        // SAFETY: the memory meets the requirements just measured.
        unsafe { Self::place(spec, Arc::new(memory), 0) }
    }

    /// Creates the source of a copy, outside the GPU's own memory where there is any other.
    pub fn staging(gpu: &Arc<Gpu>, name: &str, bytes: u64) -> Result<Arc<Self>> {
        let spec =
            BufferSpec { name, bytes, usage: vk::BufferUsageFlags::TRANSFER_SRC, families: &[] };
        let mut requirements = spec.requirements(gpu).map_err(|error| error.on_resource(name))?;
        if requirements.memory_type_bits & gpu.info.system_memory_types != 0 {
            requirements.memory_type_bits &= gpu.info.system_memory_types;
        }
        let location = MemoryLocation::Upload;
        let memory = gpu.allocate(MemoryRequest { name, requirements, location, linear: true })?;
        // SAFETY: the memory meets the requirements just measured.
        unsafe { Self::place(&spec, Arc::new(memory), 0) }
    }

    /// # Safety
    /// The memory at `offset` meets [`BufferSpec::requirements`], which has succeeded.
    pub unsafe fn place(
        spec: &BufferSpec<'_>,
        memory: Arc<Owned<Allocation>>,
        offset: u64,
    ) -> Result<Arc<Self>> {
        let gpu = memory.gpu.clone();
        // SAFETY: the caller's promise. The buffer is new, and keeps its memory alive.
        let buffer = unsafe {
            let buffer =
                Owned::created(&gpu, "vkCreateBuffer", gpu.raw.create_buffer(&spec.info(), None))?;
            let bound = gpu.raw.bind_buffer_memory(*buffer, memory.memory, memory.offset + offset);
            bound.map_err(Error::from_call("vkBindBufferMemory"))?;
            buffer
        };
        gpu.name(*buffer, spec.name);
        let (id, raw, state) = (gpu.new_id(), *buffer, Mutex::new(State::UNUSED));
        let owned = Some((buffer, memory));
        Ok(Arc::new(Self {
            gpu,
            id,
            raw,
            bytes: spec.bytes,
            usage: spec.usage,
            state,
            address: OnceLock::new(),
            owned,
        }))
    }

    pub fn address(&self) -> Result<u64, Problem> {
        self.gpu.info.capabilities.need(Feature::BufferAddresses)?;
        if !self.usage.contains(vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS) {
            return Err(Problem::MissingUsage { usage: "SHADER_DEVICE_ADDRESS".into() });
        }
        let info = vk::BufferDeviceAddressInfo::default().buffer(self.raw);
        // SAFETY: the feature is enabled, and the buffer has the usage and is bound to such memory.
        Ok(*self.address.get_or_init(|| unsafe { self.gpu.raw.get_buffer_device_address(&info) }))
    }

    /// The address of the first byte of a buffer that was allocated for upload or read-back.
    pub fn mapped(&self) -> *mut u8 {
        let mapped = self.owned.as_ref().and_then(|(_, memory)| memory.mapped);
        mapped.expect("`Gpu::allocate` refuses such memory unmapped").as_ptr()
    }

    /// # Safety
    /// The buffer was allocated for upload, and nothing else is using these bytes.
    pub unsafe fn write(&self, offset: u64, data: &[u8]) {
        assert!(offset + data.len() as u64 <= self.bytes);
        // SAFETY: the range lies within the mapping, and the caller rules out races.
        unsafe {
            self.mapped().add(offset as usize).copy_from_nonoverlapping(data.as_ptr(), data.len())
        }
    }
}

/// Part of a buffer.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct BufferRange {
    pub raw: vk::Buffer,
    pub offset: u64,
    pub bytes: u64,
}

impl BufferRange {
    /// A view of as many whole texels as it holds. The buffer and the format must suit a texel buffer.
    pub fn texel_view(self, gpu: &Arc<Gpu>, format: vk::Format) -> Result<Owned<vk::BufferView>> {
        let texel = u64::from(format::block_bytes(format, vk::ImageAspectFlags::COLOR));
        if self.bytes < texel {
            return Err(Problem::Zero { what: "the number of texels in the buffer" }.into());
        }
        at_most(
            "the texels of a buffer",
            self.bytes / texel,
            gpu.info.properties.limits.max_texel_buffer_elements.into(),
        )?;
        let info = vk::BufferViewCreateInfo::default()
            .buffer(self.raw)
            .format(format)
            .offset(self.offset)
            .range(self.bytes / texel * texel);
        // SAFETY: the range is whole texels within the buffer, and each offset is aligned for texels.
        unsafe {
            Owned::created(gpu, "vkCreateBufferView", gpu.raw.create_buffer_view(&info, None))
        }
    }
    /// Describes it to a shader. A uniform block reads no further than the device's limit anyway.
    pub fn descriptor(
        self,
        gpu: &Gpu,
        kind: vk::DescriptorType,
    ) -> Result<vk::DescriptorBufferInfo, Problem> {
        let limits = &gpu.info.properties.limits;
        let range = match kind {
            vk::DescriptorType::UNIFORM_BUFFER | vk::DescriptorType::UNIFORM_BUFFER_DYNAMIC => {
                self.bytes.min(limits.max_uniform_buffer_range.into())
            }
            _ => self.bytes,
        };
        at_most("a storage buffer's size in bytes", range, limits.max_storage_buffer_range.into())?;
        Ok(vk::DescriptorBufferInfo { buffer: self.raw, offset: self.offset, range })
    }
}

impl Gpu {
    /// Every usage that a pass can declare on this device.
    pub fn any_buffer_usage(&self) -> vk::BufferUsageFlags {
        use vk::BufferUsageFlags as Usage;
        let with = |feature, usage| if self.has(feature) { usage } else { Usage::empty() };
        CORE_USAGE
            | with(Feature::BufferAddresses, Usage::SHADER_DEVICE_ADDRESS)
            | with(Feature::RayQueries, Usage::ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_KHR)
            | with(Feature::RayPipelines, Usage::SHADER_BINDING_TABLE_KHR)
    }
}
