//! The layer's side of the loader's interface: its place in the chains of instances and devices.

use std::ffi::{CStr, c_char, c_void};

use ash::vk;

use crate::Arguments;
use crate::context::{Context, Owner, dispatch_table, enter, index, pass};
use crate::functions::{self, HOOKS};
use crate::hooks::{Callbacks, Hook, chain, device, physical};
use crate::state::State;

/// `VkNegotiateLayerInterface`
#[repr(C)]
struct Negotiation {
    s_type: u32,
    p_next: *mut c_void,
    version: u32,
    instance_function: vk::PFN_vkGetInstanceProcAddr,
    device_function: vk::PFN_vkGetDeviceProcAddr,
    physical_device_function: vk::PFN_vkVoidFunction,
}

/// `VkLayerInstanceCreateInfo` or `VkLayerDeviceCreateInfo`. Only purpose 0 holds a link.
#[repr(C)]
struct LoaderInfo {
    header: vk::BaseOutStructure<'static>,
    purpose: u32,
    link: *const Link,
}

/// `VkLayerDeviceLink`. `VkLayerInstanceLink` differs in the type of the last member.
#[derive(Clone, Copy)]
#[repr(C)]
struct Link {
    next: *const Link,
    instance_function: vk::PFN_vkGetInstanceProcAddr,
    device_function: Option<vk::PFN_vkGetDeviceProcAddr>,
}

#[unsafe(export_name = "vkNegotiateLoaderLayerInterfaceVersion")]
unsafe extern "system" fn negotiate(terms: *mut Negotiation) -> vk::Result {
    // SAFETY: the loader passes a structure to fill in.
    unsafe {
        (*terms).version = 2;
        (*terms).instance_function = instance_function;
        (*terms).device_function = device_function;
        (*terms).physical_device_function = None;
    }
    vk::Result::SUCCESS
}

unsafe extern "system" fn instance_function(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the name is a C string, and the instance is live unless it is null.
    unsafe {
        match CStr::from_ptr(name).to_bytes() {
            b"vkGetInstanceProcAddr" => {
                Hook::new::<vk::PFN_vkGetInstanceProcAddr>(instance_function, false).address
            }
            b"vkCreateInstance" => HOOKS[index!(PFN_vkCreateInstance)].address,
            b"vkCreateDevice" => HOOKS[index!(PFN_vkCreateDevice)].address,
            _ if instance == vk::Instance::null() => None,
            _ => look_up(&Context::of(instance), CStr::from_ptr(name)),
        }
    }
}

unsafe extern "system" fn device_function(
    device: vk::Device,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the name is a C string, and the device is live.
    unsafe { look_up(&Context::of(device), CStr::from_ptr(name)) }
}

fn look_up(context: &Context, name: &CStr) -> vk::PFN_vkVoidFunction {
    if name == c"vkGetDeviceProcAddr" {
        return Hook::new::<vk::PFN_vkGetDeviceProcAddr>(device_function, false).address;
    }
    // SAFETY: a context's owner is live.
    let next = unsafe {
        match context.owner {
            Owner::Instance(instance, next) => next(instance, name.as_ptr()),
            Owner::Device(device, next) => next(device, name.as_ptr()),
        }
    };
    let name = name.to_string_lossy();
    let feigned =
        context.state.settings.coverage.is_some() && name.starts_with("vkCmdSetCoverageToColor");
    match functions::find(&name) {
        Some(index) if next.is_some() || feigned => HOOKS[index].address,
        _ => next,
    }
}

/// Takes this layer's link, and leaves the next one for the layer below.
///
/// # Safety
/// `first` is the `pNext` of a create info from the loader.
unsafe fn take_link(first: *const c_void, s_type: vk::StructureType) -> Link {
    // SAFETY: the loader puts one link for each layer into the chain, and expects it to be changed.
    unsafe {
        let mut infos = chain(first).filter(|&link| (*link).s_type == s_type);
        let info = infos.find(|info| (*info.cast::<LoaderInfo>()).purpose == 0);
        let info = info.expect("the loader gives each layer a link").cast::<LoaderInfo>();
        let link = *(*info).link;
        (*info).link = link.next;
        link
    }
}

pub(crate) unsafe extern "system" fn create_instance(
    info: *const vk::InstanceCreateInfo<'_>,
    callbacks: Callbacks<'_>,
    instance: *mut vk::Instance,
) -> vk::Result {
    let Some(state) = State::attached() else {
        eprintln!("the test layer needs `Layer::device_options` on the thread of `Device::new`");
        return vk::Result::ERROR_INITIALIZATION_FAILED;
    };
    // SAFETY: the loader's arguments are valid. It has already put its own handle in `instance`.
    unsafe {
        let link = take_link((*info).p_next, vk::StructureType::LOADER_INSTANCE_CREATE_INFO);
        let look_up = link.instance_function;
        let next = look_up(vk::Instance::null(), c"vkCreateInstance".as_ptr());
        let next = std::mem::transmute::<vk::PFN_vkVoidFunction, vk::PFN_vkCreateInstance>(next);
        let down = || next(info, callbacks, instance);
        let result = pass(&state, index!(PFN_vkCreateInstance), None, down, || Arguments::Other);
        if result == vk::Result::SUCCESS {
            state.created(vk::ObjectType::INSTANCE, 1);
            let next = functions::load(|name| look_up(*instance, name.as_ptr()));
            Context::new(state, Owner::Instance(*instance, look_up), next)
                .register(dispatch_table(*instance));
        }
        result
    }
}

pub(crate) unsafe extern "system" fn create_device(
    physical: vk::PhysicalDevice,
    info: *const vk::DeviceCreateInfo<'_>,
    callbacks: Callbacks<'_>,
    device: *mut vk::Device,
) -> vk::Result {
    // SAFETY: the loader's arguments are valid. It has already put its own handle in `device`.
    unsafe {
        let (call, next) = enter!(PFN_vkCreateDevice, physical);
        let link = take_link((*info).p_next, vk::StructureType::LOADER_DEVICE_CREATE_INFO);
        let look_up = link.device_function.expect("a device's link has this function");
        let compute_family = physical::compute_family(&call, physical);
        let result = call.run(|| {
            device::with_real_info(&call, compute_family, &*info, |info| {
                next(physical, info, callbacks, device)
            })
        });
        if result == vk::Result::SUCCESS {
            call.state.created(vk::ObjectType::DEVICE, 1);
            let next = functions::load(|name| look_up(*device, name.as_ptr()));
            let plain = Context::new(call.state.clone(), Owner::Device(*device, look_up), next);
            let [lazy_type, picky_types] = physical::feigned_types(&call, physical);
            Context { compute_family, lazy_type, picky_types, ..plain }
                .register(dispatch_table(*device));
        }
        result
    }
}

pub(crate) unsafe extern "system" fn destroy_instance(
    instance: vk::Instance,
    callbacks: Callbacks<'_>,
) {
    // SAFETY: the loader's arguments are valid.
    unsafe {
        let (call, next) = enter!(PFN_vkDestroyInstance, instance);
        // First, because another thread's new instance may get the same table once this one is gone.
        Context::unregister(dispatch_table(instance));
        call.run(|| next(instance, callbacks));
        call.state.destroyed(vk::ObjectType::INSTANCE, 1);
    }
}

pub(crate) unsafe extern "system" fn destroy_device(device: vk::Device, callbacks: Callbacks<'_>) {
    // SAFETY: the loader's arguments are valid.
    unsafe {
        let (call, next) = enter!(PFN_vkDestroyDevice, device);
        Context::unregister(dispatch_table(device));
        call.run(|| next(device, callbacks));
        call.state.destroyed(vk::ObjectType::DEVICE, 1);
    }
}
