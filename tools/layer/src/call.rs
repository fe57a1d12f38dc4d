//! The entries of the log.

use std::ops::Range;

use ash::vk;

use crate::RenderPass;

/// One call that came down to the layer.
#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    /// Such as `vkCmdDraw`. An alias goes under the name in the layer's table.
    pub function: &'static str,
    /// The command buffer that it was called on, if any.
    pub commands: Option<vk::CommandBuffer>,
    /// What it was given.
    pub arguments: Arguments,
    /// What it returned; success if it returns nothing.
    pub result: vk::Result,
}

/// The arguments that tests look at.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs, reason = "the fields are those of the Vulkan call")]
pub enum Arguments {
    /// Those of every other function.
    Other,
    WriteMasks {
        first: u32,
        masks: Vec<vk::ColorComponentFlags>,
    },
    CoverageEnable(bool),
    CoverageLocation(u32),
    /// The location of each colour attachment.
    Locations(Vec<u32>),
    InputIndices {
        colors: Vec<u32>,
        depth: Option<u32>,
        stencil: Option<u32>,
    },
    BindPipeline(vk::PipelineBindPoint, vk::Pipeline),
    BindShaders(Vec<(vk::ShaderStageFlags, vk::ShaderEXT)>),
    /// A direct draw, of vertices or of indices.
    Draw {
        first: u32,
        count: u32,
        first_instance: u32,
        instances: u32,
    },
    BeginRendering {
        flags: vk::RenderingFlags,
        colors: u32,
        views: u32,
        attachments: Vec<Attachment>,
    },
    /// A new render pass object.
    RenderPass(RenderPass),
    /// A new framebuffer.
    Framebuffer {
        handle: u64,
        views: Vec<u64>,
    },
    BeginRenderPass {
        render_pass: u64,
        framebuffer: u64,
    },
    /// The aspects, and for colour the attachment's index.
    ClearAttachments(Vec<(vk::ImageAspectFlags, u32)>),
    /// A buffer and an offset, as for the next two.
    Indirect(u64, u64),
    BindIndices(u64, u64),
    BindVertices {
        first: u32,
        buffers: Vec<(u64, u64)>,
    },
    /// The binding of each attribute.
    VertexInput(Vec<u32>),
    /// Switches the depth test or the stencil test.
    Test(vk::ImageAspectFlags, bool),
    /// Whether that test may write.
    TestWrites(vk::ImageAspectFlags, vk::StencilFaceFlags, bool),
    BindSets {
        point: vk::PipelineBindPoint,
        first: u32,
        sets: Vec<u64>,
    },
    WriteDescriptors(Vec<DescriptorWrite>),
    /// A copy, blit or clear: the source and the target of each region.
    Transfer(Vec<(Option<Region>, Region)>),
    /// Values that the host now knows timelines to have reached.
    Reached(Vec<(vk::Semaphore, u64)>),
    /// No call, but a change that the layer has found in mapped memory.
    HostWrite {
        buffer: u64,
        bytes: Range<u64>,
    },
    /// No call, but an address that the test says it reads.
    HostRead(usize),
    /// New modules or shader objects, each with its SPIR-V.
    Shaders(Vec<(u64, Vec<u32>)>),
    /// Each with its module.
    ComputePipelines(Vec<(u64, u64)>),
    /// A new image view. Its range is as that of a [`Barrier`].
    View {
        handle: u64,
        image: u64,
        range: [u64; 5],
    },
    Destroy(u64),
    Barriers(Vec<Barrier>),
    Execute(Vec<vk::CommandBuffer>),
    Submit(Vec<Submit>),
    GraphicsPipelines(Vec<Pipeline>),
    /// A new image or buffer, and the families that share it, if any do.
    Resource {
        handle: u64,
        families: Vec<u32>,
        shape: Shape,
    },
    BindMemory(Binding),
    /// The start of a run of commands that debuggers show under this name.
    Label(String),
    /// A name for debuggers.
    Name {
        handle: u64,
        name: String,
    },
}

/// A barrier on memory, a buffer or an image. Each pair is the source and the destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Barrier {
    /// The buffer or image; 0 for all memory.
    pub resource: u64,
    /// The stages.
    pub stages: [vk::PipelineStageFlags2; 2],
    /// The accesses.
    pub access: [vk::AccessFlags2; 2],
    /// The queue families.
    pub families: [u32; 2],
    /// `UNDEFINED` unless it is an image.
    pub layouts: [vk::ImageLayout; 2],
    /// Of an image: the aspect bits, the first mip, the mips, the first layer and the layers.
    /// Of a buffer: the offset and the size.
    pub range: [u64; 5],
    /// Those of the command that holds it.
    pub flags: vk::DependencyFlags,
}

/// One batch of `vkQueueSubmit2`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Submit {
    /// The family of its queue.
    pub family: u32,
    /// Each semaphore, with its value.
    pub waits: Vec<(vk::Semaphore, u64)>,
    /// The primaries.
    pub commands: Vec<vk::CommandBuffer>,
    /// Each semaphore, with its value.
    pub signals: Vec<(vk::Semaphore, u64)>,
    /// The stages of each wait, and of each signal.
    pub stages: [Vec<vk::PipelineStageFlags2>; 2],
}

/// A new graphics pipeline.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pipeline {
    /// Null if creating it failed.
    pub handle: vk::Pipeline,
    /// The module of each stage.
    pub modules: Vec<(vk::ShaderStageFlags, u64)>,
    /// The binding of each vertex attribute.
    pub vertex_bindings: Vec<u32>,
    /// Whether it tests depth, and stencil.
    pub tests: [bool; 2],
    /// Whether each of those may write, for front faces and for back faces.
    pub test_writes: [[bool; 2]; 2],
    /// The static switch and location, if it has the NV structure.
    pub coverage: Option<(bool, u32)>,
    /// The static write masks.
    pub masks: Vec<vk::ColorComponentFlags>,
    /// The states that commands set instead.
    pub dynamic: Vec<vk::DynamicState>,
}

/// What a resource was created as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the fields are those of the create info")]
pub enum Shape {
    Buffer { bytes: u64, usage: vk::BufferUsageFlags },
    Image { format: vk::Format, mips: u32, layers: u32, samples: u32, usage: vk::ImageUsageFlags },
    Swapchain,
}

/// A resource's place in memory, beside what the device requires of that.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Binding {
    /// The buffer or image.
    pub resource: u64,
    /// The memory object.
    pub memory: u64,
    /// From the offset given, for the size required.
    pub bytes: Range<u64>,
    /// The alignment required.
    pub alignment: u64,
    /// The `memoryTypeBits` required.
    pub allowed_types: u32,
    /// The index of the memory's type.
    pub memory_type: u32,
    /// The memory's size.
    pub memory_bytes: u64,
    /// Where the resource is mapped, if it is.
    pub address: Option<usize>,
    /// Whether it is a transient attachment.
    pub transient: bool,
    /// Whether the memory is of the feigned lazily allocated type.
    pub lazy: bool,
}

/// An attachment of a scope.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the fields are those of the Vulkan structure")]
pub struct Attachment {
    pub aspect: vk::ImageAspectFlags,
    /// 0 for depth and stencil.
    pub index: u32,
    pub view: u64,
    pub layout: vk::ImageLayout,
    pub load: vk::AttachmentLoadOp,
    pub store: vk::AttachmentStoreOp,
    /// The target's view and layout.
    pub resolve: Option<(u64, vk::ImageLayout)>,
}

/// One side of a copy, blit or clear.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the fields are those of the Vulkan call")]
pub enum Region {
    Bytes {
        buffer: u64,
        offset: u64,
        size: u64,
    },
    /// Texels of the image on the other side.
    Texels {
        buffer: u64,
        offset: u64,
        count: u64,
    },
    /// Its range is as that of a [`Barrier`].
    Image {
        image: u64,
        layout: vk::ImageLayout,
        range: [u64; 5],
    },
}

/// One element of a descriptor set's binding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the fields are those of the Vulkan structure")]
pub struct DescriptorWrite {
    pub set: u64,
    pub binding: u32,
    pub element: u32,
    pub kind: vk::DescriptorType,
    pub descriptor: Descriptor,
}

/// The memory that a descriptor leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the fields are those of the Vulkan structure")]
pub enum Descriptor {
    View(u64, vk::ImageLayout),
    Buffer { buffer: u64, offset: u64, size: u64 },
    Other,
}
