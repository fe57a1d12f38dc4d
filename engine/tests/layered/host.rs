//! Living inside a host: on its device, with its memory, its submissions and its descriptors.

#![allow(unsafe_code, reason = "the host calls Vulkan")]

use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, AtomicU64, Ordering::Relaxed};

use framefuse::{
    Allocation, Allocator, Device, DeviceWishes, Draw, Error, Feature, Features, HostDevice,
    HostQueue, MemoryLocation, MemoryRequest, Problem, Renderer, Sampler, State, Unavailable, ash,
    vk,
};
use framefuse_testkit::layer::{Fault, Layer, Settings};
use framefuse_testkit::{Gpu, assert_matches, glsl, ways};

use crate::game::Game;
use crate::kit::*;

/// Creates a second device on the test's validated instance, and lends it to `test`.
pub fn with_host_device<T>(
    gpu: &Gpu,
    info: vk::DeviceCreateInfo<'_>,
    test: impl FnOnce(HostDevice<'_>) -> T,
) -> T {
    let (instance, physical, family) =
        (gpu.raw_instance(), gpu.raw_physical_device(), gpu.raw_queue().family);
    let queues =
        [vk::DeviceQueueCreateInfo::default().queue_family_index(family).queue_priorities(&[1.0])];
    let info = info.queue_create_infos(&queues);
    // SAFETY: callers ask only for what is offered, and drop all that they make within `test`.
    unsafe {
        let device = instance.create_device(physical, &info, None).unwrap();
        let queue = HostQueue::new(device.get_device_queue(family, 0), family);
        let result =
            test(HostDevice::new(instance, vk::API_VERSION_1_3, physical, &device, &info, queue));
        device.destroy_device(None);
        result
    }
}

fn wishes(gpu: &Gpu, without: Features) -> DeviceWishes {
    // SAFETY: the physical device is that instance's.
    unsafe {
        DeviceWishes::new(
            gpu.raw_instance(),
            vk::API_VERSION_1_3,
            gpu.raw_physical_device(),
            without,
        )
    }
    .unwrap()
}

pub fn adopt(host: &HostDevice<'_>) -> framefuse::Result<Device> {
    // SAFETY: `with_host_device` tells the truth, and keeps the device alive.
    unsafe { Device::adopt(host) }
}

#[test]
fn the_engine_uses_only_what_the_host_enabled_and_destroys_only_its_own() {
    let layer = Layer::new(Settings::default());
    let gpu = layer.gpu();
    let mut least = wishes(&gpu, Feature::ALL.iter().copied().collect());
    assert!(
        least.extensions().is_empty() && least.features().any(|name| name == "dynamicRendering")
    );
    // SAFETY: an empty create info has no chain.
    with_host_device(&gpu, unsafe { least.add_to(Default::default()) }, |host| {
        let mut lying = HostDevice::new(
            host.instance,
            host.api_version,
            host.physical,
            host.device,
            host.create_info,
            host.graphics,
        );
        lying.graphics.family = 99;
        assert!(matches!(adopt(&lying).unwrap_err().problem(), Some(Problem::BrokenRule { .. })));

        let before = layer.live_objects();
        let device = adopt(&host).unwrap();
        // These two take no feature bit.
        assert_eq!(
            device.capabilities().features,
            Features::from_iter([Feature::OverlappingWrites, Feature::Subpasses])
        );
        // Two renderers share it, with their frames interleaved.
        let (mut game, mut renderers) =
            (Game::new(&device), [(); 2].map(|()| Renderer::new(&device)));
        (0..6).for_each(|number| {
            game.frame(&mut renderers[number % 2], number as u32, SIZE, number % 2 == 0)
        });
        drop((game, renderers, device));
        assert_eq!((layer.live_objects(), layer.count("vkDestroyDevice")), (before, 0));
    });

    let refusal = with_host_device(&gpu, Default::default(), |host| adopt(&host).unwrap_err());
    assert!(matches!(
        refusal,
        Error::Unavailable(Unavailable::Requirement { what: "dynamicRendering", .. })
    ));
}

#[test]
fn wishes_join_the_structures_that_the_host_has_chained() {
    let gpu = Gpu::new();
    let mut wishes = wishes(&gpu, framefuse_testkit::device_options().without);
    let (plain, mut v13) = (
        vk::PhysicalDeviceFeatures::default().full_draw_index_uint32(true),
        vk::PhysicalDeviceVulkan13Features::default(),
    );
    let own = vk::DeviceCreateInfo::default().enabled_features(&plain).push_next(&mut v13);
    // SAFETY: the chain is valid, and may be written.
    let features = with_host_device(&gpu, unsafe { wishes.add_to(own) }, |mut host| {
        // Some features have no bit of their own to leave out of the wishes.
        host.without = framefuse_testkit::device_options().without;
        adopt(&host).unwrap().capabilities().features
    });
    // A host asks for these apart.
    let gpu_driven = Features::from_iter([
        Feature::RuntimeArrays,
        Feature::Bindless,
        Feature::BufferAddresses,
        Feature::IndirectCount,
        Feature::MinMaxSamplers,
        Feature::MeshShaders,
        Feature::Tessellation,
        Feature::GeometryShaders,
        Feature::RayQueries,
        Feature::RayPipelines,
    ]);
    let expected = gpu.capabilities().features.without(gpu_driven);
    assert_eq!((features, v13.dynamic_rendering), (expected, vk::TRUE));
}

#[test]
fn each_call_of_adopting_a_device_can_fail() {
    let layer = Layer::new(Settings::default());
    let gpu = layer.gpu();
    let mut wishes = wishes(&gpu, Features::NONE);
    // SAFETY: an empty create info has no chain.
    with_host_device(&gpu, unsafe { wishes.add_to(Default::default()) }, |host| {
        let before = layer.live_objects();
        let failed = crate::recovery::fail_each_call(&layer, Fault::any, || {
            let errors = Vec::from_iter(adopt(&host).err());
            assert_eq!(layer.live_objects(), before);
            errors
        });
        assert!(failed.is_superset(&["vkCreateSemaphore", "vkCreatePipelineCache"].into()));
    });
}

#[test]
fn a_host_can_leave_only_so_many_frames_unfinished() {
    let gpu = Gpu::new();
    let mut renderer = Renderer::new(&gpu);
    let mut frame = || {
        let frame = renderer.begin_frame()?.record_for_host()?;
        // SAFETY: an empty frame has no command that needs to run.
        Ok::<_, Error>(unsafe { frame.submitted() })
    };
    let mut unfinished = Vec::from_iter((0..16).map(|_| frame().unwrap()));
    assert_matches!(frame().unwrap_err().problem(), Some(Problem::LimitExceeded { limit: 16, .. }));
    unfinished.remove(0).finished();
    frame().unwrap().finished();
}

/// One Vulkan allocation for each request.
struct Dedicated {
    /// The memory types that are host-visible and coherent.
    mappable: u32,
    device: ash::Device,
    requests: AtomicU64,
    live: AtomicI64,
}

// SAFETY: each allocation is a memory object of its own.
unsafe impl Allocator for Dedicated {
    fn allocate(&self, request: &MemoryRequest<'_>) -> Result<Allocation, vk::Result> {
        let vk::MemoryRequirements { size, memory_type_bits, .. } = request.requirements;
        let maps = matches!(request.location, MemoryLocation::Upload | MemoryLocation::Readback);
        let memory_type_bits = memory_type_bits & if maps { self.mappable } else { u32::MAX };
        let info = vk::MemoryAllocateInfo::default()
            .allocation_size(size)
            .memory_type_index(memory_type_bits.trailing_zeros());
        self.requests.fetch_add(1, Relaxed);
        self.live.fetch_add(1, Relaxed);
        // SAFETY: the type is one that the request allows, and only a mappable one is mapped.
        unsafe {
            let memory = self.device.allocate_memory(&info, None)?;
            let map = || self.device.map_memory(memory, 0, vk::WHOLE_SIZE, Default::default());
            let mapped = maps.then(map).transpose()?.and_then(|at| NonNull::new(at.cast()));
            Ok(Allocation::new(memory, 0, mapped, 0))
        }
    }

    unsafe fn free(&self, allocation: Allocation) {
        self.live.fetch_sub(1, Relaxed);
        // SAFETY: the caller's promise.
        unsafe { self.device.free_memory(allocation.memory, None) }
    }
}

#[test]
fn all_memory_comes_from_the_hosts_allocator_and_goes_back() {
    let layer = Layer::new(Settings::default());
    let gpu = layer.gpu();
    let mut wishes = wishes(&gpu, Features::NONE);
    // SAFETY: an empty create info has no chain.
    with_host_device(&gpu, unsafe { wishes.add_to(Default::default()) }, |mut host| {
        // SAFETY: the physical device is that instance's.
        let memory = unsafe { host.instance.get_physical_device_memory_properties(host.physical) };
        let wanted = vk::MemoryPropertyFlags::HOST_VISIBLE | vk::MemoryPropertyFlags::HOST_COHERENT;
        let types = memory.memory_types_as_slice().iter().enumerate();
        let mappable =
            types.map(|(at, own)| u32::from(own.property_flags.contains(wanted)) << at).sum();
        let allocator = Arc::new(Dedicated {
            mappable,
            device: host.device.clone(),
            requests: 0.into(),
            live: 0.into(),
        });
        host.allocator = Some(allocator.clone());
        let device = adopt(&host).unwrap();
        Game::new(&device).frame(&mut Renderer::new(&device), 1, SIZE, true);
        drop(device);
        let requests = allocator.requests.load(Relaxed);
        assert!(requests > 0);
        assert_eq!((layer.count("vkAllocateMemory"), allocator.live.load(Relaxed)), (requests, 0));
    });
}

#[test]
fn a_frame_waits_for_the_hosts_semaphore_and_signals_it() {
    let gpu = Gpu::new();
    let (mut game, mut renderer, raw) = (Game::new(&gpu), Renderer::new(&gpu), gpu.raw());
    let mut timeline =
        vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
    let mut frame = renderer.begin_frame().unwrap();
    let readback = game.declare(&mut frame, 5, SIZE, false);
    // SAFETY: the semaphore's values only rise, and it is destroyed once the frame has finished.
    unsafe {
        let semaphore = raw
            .create_semaphore(&vk::SemaphoreCreateInfo::default().push_next(&mut timeline), None)
            .unwrap();
        let at = |value| {
            [vk::SemaphoreSubmitInfo::default()
                .semaphore(semaphore)
                .value(value)
                .stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS)]
        };
        frame.record().unwrap().submit_with(&at(1), &at(2)).unwrap();
        assert_eq!(readback.poll().unwrap(), None);
        raw.signal_semaphore(&vk::SemaphoreSignalInfo::default().semaphore(semaphore).value(1))
            .unwrap();
        raw.wait_semaphores(
            &vk::SemaphoreWaitInfo::default().semaphores(&[semaphore]).values(&[2]),
            u64::MAX,
        )
        .unwrap();
        assert_eq!(readback.wait().unwrap()[..4], 1005u32.to_ne_bytes());
        raw.device_wait_idle().unwrap();
        raw.destroy_semaphore(semaphore, None);
    }
}

#[test]
fn the_host_submits_the_command_buffers_and_says_when_they_have_finished() {
    let layer = Layer::new(Settings { compute_family: true, ..Settings::default() });
    let gpu = layer.gpu();
    let (mut game, mut renderer) = (Game::new(&gpu), Renderer::new(&gpu));
    let kept = gpu.create_image("kept", UINT).unwrap();
    let mut frames = Vec::new();
    for (number, options) in (0..).zip(ways()) {
        *renderer.options_mut() = options;
        let mut frame = renderer.begin_frame().unwrap();
        let (readback, import) =
            (game.declare(&mut frame, number, SIZE, true), frame.import_image("kept", &kept));
        frame.compute("on the graphics queue").asynchronous().side_effects();
        frame.transfer("clear").clear_image(import, [number; 4]);
        frame.export(import, State::SAMPLED);
        let recorded = frame.record_for_host().unwrap();
        // SAFETY: they are submitted once and in order, and the result is kept until the queue is idle.
        unsafe {
            let submit = vk::SubmitInfo::default().command_buffers(recorded.command_buffers());
            gpu.raw().queue_submit(gpu.raw_queue().queue, &[submit], vk::Fence::null()).unwrap();
            frames.push((recorded.submitted(), readback));
        }
        assert_eq!(kept.state(), State::SAMPLED);
    }
    assert_eq!(layer.count("vkQueueSubmit2"), 0);

    drop((renderer, game, kept));
    // SAFETY: no other thread uses the queue.
    unsafe { gpu.raw().queue_wait_idle(gpu.raw_queue().queue) }.unwrap();
    for (number, (in_flight, readback)) in (0u32..).zip(frames) {
        assert_eq!(readback.poll().unwrap(), None);
        in_flight.finished();
        assert_eq!(readback.wait().unwrap()[..4], ((number + 1000) * 2).to_ne_bytes());
    }
}

#[test]
fn raw_commands_reset_the_state_filter() {
    let gpu = Gpu::new();
    let fill = integers(&[(0, "value")]).on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let image = frame.image("image", UINT);
        frame.raster("draw").color(0, image).record(|commands| {
            commands.fullscreen(&fill, &push(1, 0.0))?;
            // SAFETY: a scissor within the render area.
            commands.raw(|raw| unsafe {
                gpu.raw().cmd_set_scissor_with_count(raw, &[rectangle([0, 0], [1, 1])])
            });
            commands.fullscreen(&fill, &push(2, 0.0))
        });
        [frame.read_image(image)]
    });
    assert_eq!((outcome.flat::<u32>(0), outcome.stats.state.pipelines.emitted), (2, 2));
}

#[test]
fn a_bindless_set_of_the_hosts_sits_beside_the_graphs() {
    let gpu = Gpu::new();
    let raw = gpu.raw();
    let kind = vk::DescriptorType::SAMPLED_IMAGE;
    let bindings = [vk::DescriptorSetLayoutBinding::default()
        .descriptor_type(kind)
        .descriptor_count(8)
        .stage_flags(vk::ShaderStageFlags::FRAGMENT)];
    let sizes = [vk::DescriptorPoolSize { ty: kind, descriptor_count: 8 }];
    // SAFETY: the set has this layout, and both outlive the frame.
    let (layout, pool, set, group) = unsafe {
        let layout = raw
            .create_descriptor_set_layout(
                &vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings),
                None,
            )
            .unwrap();
        let pool = raw
            .create_descriptor_pool(
                &vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes),
                None,
            )
            .unwrap();
        let set = raw
            .allocate_descriptor_sets(
                &vk::DescriptorSetAllocateInfo::default()
                    .descriptor_pool(pool)
                    .set_layouts(&[layout]),
            )
            .unwrap()[0];
        (layout, pool, set, gpu.wrap_bind_group(set, layout))
    };
    let sum = cover(
        "#extension GL_EXT_samplerless_texture_functions : require
         layout(set = 0, binding = 0) uniform utexture2D textures[8];
         layout(set = 1, binding = 0, input_attachment_index = 0) uniform usubpassInput drawn;
         layout(location = 0) out uint sum;
         void main() { sum = subpassLoad(drawn).x + texelFetch(textures[5], ivec2(0), 0).x; }",
    );
    let sum = sum.graph_set(1).layout_of(0, &group).on(&gpu);

    let outcome = gpu.run(&mut Renderer::new(&gpu), |frame| {
        let [listed, drawn, out] = ["listed", "drawn", "out"].map(|name| frame.image(name, UINT));
        frame.transfer("clear").clear_image(listed, [30u32; 4]);
        frame.raster("draw").color(0, drawn).clear(drawn, [4u32; 4]);
        let (sum, group) = (&sum, &group);
        frame
            .raster("sum")
            .input(0, drawn)
            .sampled(9, listed, Sampler::NEAREST)
            .color(0, out)
            .record(move |commands| {
                assert!(matches!(
                    commands.raw_image(out).unwrap_err().problem(),
                    Some(Problem::Undeclared { .. })
                ));
                let image = commands.raw_image(listed)?;
                let images = [vk::DescriptorImageInfo::default()
                    .image_view(image.view)
                    .image_layout(image.layout); 8];
                // SAFETY: nothing uses the set yet.
                unsafe {
                    raw.update_descriptor_sets(
                        &[vk::WriteDescriptorSet::default()
                            .dst_set(set)
                            .descriptor_type(kind)
                            .image_info(&images)],
                        &[],
                    )
                };
                commands.draw(&Draw::new(sum, 0..3).group(0, group).push(&push(0, 0.0)))
            });
        [frame.read_image(out)]
    });
    assert_eq!(outcome.flat::<u32>(0), 34);
    drop((sum, group));
    // SAFETY: the frame has finished.
    unsafe {
        raw.destroy_descriptor_pool(pool, None);
        raw.destroy_descriptor_set_layout(layout, None);
    }
}

#[test]
fn a_compute_pipeline_of_the_hosts_gets_the_graphs_set() {
    let gpu = Gpu::new();
    let (raw, stage) = (gpu.raw(), vk::ShaderStageFlags::COMPUTE);
    let shader = glsl::compute(
        "layout(binding = 2) buffer Count { uint count; }; void main() { count += 5; }",
    );
    let graph = gpu.create_graph_layout(0, &[(stage, &shader)]).unwrap();
    // SAFETY: the shader fits the layout.
    let (layout, pipeline) = unsafe {
        let sets = [graph.raw(framefuse::plan::InputMode::None)];
        let layout = raw
            .create_pipeline_layout(
                &vk::PipelineLayoutCreateInfo::default().set_layouts(&sets),
                None,
            )
            .unwrap();
        let module = raw
            .create_shader_module(&vk::ShaderModuleCreateInfo::default().code(shader.words()), None)
            .unwrap();
        let stage =
            vk::PipelineShaderStageCreateInfo::default().stage(stage).module(module).name(c"main");
        let info = vk::ComputePipelineCreateInfo::default().stage(stage).layout(layout);
        let pipeline =
            raw.create_compute_pipelines(vk::PipelineCache::null(), &[info], None).unwrap()[0];
        raw.destroy_shader_module(module, None);
        (layout, pipeline)
    };
    let run = |binding| {
        gpu.try_run(&mut Renderer::new(&gpu), |frame| {
            let ([count, other], graph) =
                (["count", "other"].map(|name| frame.buffer(name, 4)), &graph);
            frame.transfer("start").fill_buffer(count, 10);
            frame.compute("add").storage_read_write(binding, count).record(move |commands| {
                assert!(
                    commands.raw_buffer(count)?.range == 4 && commands.raw_buffer(other).is_err()
                );
                let (set, point) = (commands.graph_set(graph)?, vk::PipelineBindPoint::COMPUTE);
                // SAFETY: the set has the pipeline's layout.
                commands.raw(|commands| unsafe {
                    raw.cmd_bind_pipeline(commands, point, pipeline);
                    raw.cmd_bind_descriptor_sets(commands, point, layout, 0, &[set], &[]);
                    raw.cmd_dispatch(commands, 1, 1, 1);
                });
                Ok(())
            });
            [frame.read_buffer(count)]
        })
    };
    assert_eq!(run(2).unwrap().flat::<u32>(0), 15);
    assert_matches!(
        run(3).unwrap_err().problem(),
        Some(Problem::MissingSlot { slot: framefuse::Slot::Binding(2), .. })
    );
    // SAFETY: the frames have finished.
    unsafe {
        raw.destroy_pipeline(pipeline, None);
        raw.destroy_pipeline_layout(layout, None);
    }
}

#[test]
fn the_key_of_an_interface_follows_the_scope_and_not_the_extent() {
    let gpu = Gpu::new();
    let key = |size, format, merge| {
        let (found, mut renderer) = (std::sync::Mutex::new(None), Renderer::new(&gpu));
        renderer.options_mut().compile.merge = merge;
        gpu.run(&mut renderer, |frame| {
            let image = frame.image("image", framefuse::ImageDesc::new(format, size));
            let depth = frame.image("depth", framefuse::ImageDesc::new(DEPTH.format, size));
            frame.raster("first").color(0, image).depth(depth).clear(depth, 0.0);
            frame.raster("second").color(0, image).record(|commands| {
                *found.lock().unwrap() = Some(commands.interface().key());
                Ok(())
            });
            [frame.read_image(image)]
        });
        found.into_inner().unwrap().unwrap()
    };
    let merged = key(SIZE, UINT.format, true);
    assert_eq!(merged, key([3, 5], UINT.format, true));
    assert!(merged != key(SIZE, UINT.format, false) && merged != key(SIZE, RGBA.format, true));
    let maps = [0, 1, 2, 3, 4, 5, 6, 7];
    assert_eq!(
        merged[..],
        [&[98, 0, 0, 0, 0, 0, 0, 0], &maps[..], &maps, &[1, 126, 0, 1, 255, 255, 1, 0], &[0; 32]]
            .concat()
    );
}
