//! A frame graph for Vulkan.
