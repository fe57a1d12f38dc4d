//! The entries of the log.

use ash::vk;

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
    },
    Barriers(Vec<Barrier>),
    Execute(Vec<vk::CommandBuffer>),
    Submit(Vec<Submit>),
    GraphicsPipelines(Vec<Pipeline>),
    /// A new image or buffer, and the families that share it, if any do.
    Resource {
        handle: u64,
        families: Vec<u32>,
    },
    /// Whether the image is a transient attachment, and the memory lazily allocated.
    BindImage {
        image: u64,
        transient: bool,
        lazy: bool,
    },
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
}

/// A new graphics pipeline.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pipeline {
    /// Null if creating it failed.
    pub handle: vk::Pipeline,
    /// The static switch and location, if it has the NV structure.
    pub coverage: Option<(bool, u32)>,
    /// The static write masks.
    pub masks: Vec<vk::ColorComponentFlags>,
    /// The states that commands set instead.
    pub dynamic: Vec<vk::DynamicState>,
}
