//! Which memory types the engine takes, on drivers that have several.

use framefuse::Device;
use framefuse::vk::{self, MemoryPropertyFlags as Flags};
use framefuse_testkit::layer::{Arguments, Fault, Layer, Settings};

use crate::kit::driver;

/// Whether each resource that has been bound since the last call is in the GPU's own memory.
fn device_local(layer: &Layer, device: &Device) -> Vec<bool> {
    #[allow(unsafe_code, reason = "the engine does not show memory types")]
    // SAFETY: the physical device is this instance's.
    let memory = unsafe {
        device.raw_instance().get_physical_device_memory_properties(device.raw_physical_device())
    };
    let calls = layer.take_calls();
    let types = calls.arguments().filter_map(|call| match call {
        Arguments::BindMemory(binding) => Some(memory.memory_types[binding.memory_type as usize]),
        _ => None,
    });
    types.map(|kind| kind.property_flags.contains(Flags::DEVICE_LOCAL)).collect()
}

fn is_discrete() -> bool {
    matches!(&*driver(), "radv" | "nvk")
}

#[test]
fn staging_memory_is_the_systems_where_the_gpu_has_its_own() {
    let layer = Layer::new(Settings { log: true, ..Settings::default() });
    let gpu = layer.gpu();
    let _buffer = gpu.create_static_buffer("vertices", &[1u32; 64]).unwrap();
    assert_eq!(device_local(&layer, &gpu), [true, !is_discrete()]);
}

#[test]
fn full_device_memory_gives_way_to_the_systems() {
    let layer = Layer::new(Settings { log: true, ..Settings::default() });
    let gpu = layer.gpu();
    layer.fail(Fault::of("vkAllocateMemory", vk::Result::ERROR_OUT_OF_DEVICE_MEMORY));
    let outcome = gpu.create_buffer("particles", 1 << 20);
    assert_eq!(layer.stop_failing(), ["vkAllocateMemory"]);
    match is_discrete() {
        true => assert_eq!((outcome.is_ok(), device_local(&layer, &gpu)), (true, vec![false])),
        false => assert!(matches!(outcome, Err(framefuse::Error::OutOfMemory { .. }))),
    }
}
