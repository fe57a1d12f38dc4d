//! The sizes past which the engine refuses a frame. A device's own limits apply as well.
//!
//! A later release may raise them.

/// Passes in one frame.
pub const MAX_PASSES: usize = 1 << 16;
/// Images and buffers in one frame.
pub const MAX_RESOURCES: usize = 1 << 17;
/// Images and buffers that one pass declares, and likewise its samplers.
pub const MAX_USES_PER_PASS: usize = 256;
/// Mip levels times layers, summed over every resource of a frame.
pub const MAX_SUBRESOURCES: usize = 1 << 20;
/// Mip levels times layers, summed over every use of a resource in a frame.
pub const MAX_SUBRESOURCE_USES: usize = 1 << 21;
/// The width, height or depth of an image.
pub const MAX_IMAGE_EXTENT: u32 = 1 << 16;
/// The layers of an image.
pub const MAX_IMAGE_LAYERS: u32 = 1 << 12;
/// The bytes of one image or buffer.
pub const MAX_RESOURCE_BYTES: u64 = 1 << 36;
/// Heaps of transient memory in one frame, each of up to 1 GiB or one larger resource.
pub const MAX_HEAPS: usize = 256;
/// Colour attachments of a pass or of a scope.
pub const MAX_COLOR_ATTACHMENTS: usize = 8;
/// Input attachments of a pass.
pub const MAX_INPUT_ATTACHMENTS: usize = 32;
/// Descriptor sets of a pipeline, the graph's own included.
pub const MAX_DESCRIPTOR_SETS: usize = 4;
/// Frames of one renderer that have begun and not finished.
pub const MAX_FRAMES_IN_FLIGHT: usize = 16;
/// Threads that record one frame.
pub const MAX_THREADS: usize = 64;
/// The highest binding number in a descriptor set.
pub const MAX_BINDING: u32 = 1023;
/// Vertex attributes of a pipeline.
pub const MAX_VERTEX_ATTRIBUTES: usize = 32;
/// Vertex buffers of a pipeline.
pub const MAX_VERTEX_BINDINGS: usize = 8;

/// The vertex buffers that a draw can have in every release. [`MAX_VERTEX_BINDINGS`] is today's limit.
pub const MAX_VERTEX_BUFFERS: usize = 4;

/// The staging memory past which an upload waits for earlier ones, where the engine may submit them
/// itself. See [`Device::flush_uploads`](crate::Device::flush_uploads).
pub const STAGING_BYTES: u64 = 64 << 20;
/// The bytes of one SPIR-V module.
pub const MAX_SPIRV_BYTES: usize = 16 << 20;

/// The textures of a [`TextureTable`](crate::TextureTable). A device's own limit can be lower.
pub const MAX_TABLE_CAPACITY: u32 = 1 << 20;

/// The subpasses of one render pass object. A longer run of passes is split.
pub const MAX_SUBPASSES: usize = 64;

/// The bytes of WGSL source.
pub const MAX_WGSL_BYTES: usize = 1 << 20;
