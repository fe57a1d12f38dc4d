//! A ray-tracing pipeline of the host's, between passes of the frame.

#![allow(unsafe_code, reason = "the host calls Vulkan")]

use framefuse::ash::khr::ray_tracing_pipeline;
use framefuse::vk::{self, PipelineStageFlags2 as Stage, ShaderStageFlags as Stages};
use framefuse::{Device, DeviceWishes, Feature, Geometry, GeometryData, Renderer, Result};
use framefuse_testkit::{Gpu, check_plan, glsl};

use crate::host::{adopt, with_host_device};

/// No device asks for a greater alignment of a shader binding table, nor has longer handles.
const RECORD: u64 = 64;

/// Each of four rays adds 100 to its word, unless it hits something.
struct Tracer {
    functions: ray_tracing_pipeline::Device,
    layout: vk::PipelineLayout,
    pipeline: vk::Pipeline,
    /// For generating rays, and for those that miss.
    records: [[u8; RECORD as usize]; 2],
}

impl Tracer {
    fn new(device: &Device) -> Self {
        let head = "#extension GL_EXT_ray_tracing : require\n#extension GL_EXT_buffer_reference : require\n";
        let shaders = [
            (Stages::RAYGEN_KHR, glsl::stage("rgen", &format!("{head}
                layout(buffer_reference) buffer Words {{ uint at[]; }};
                layout(push_constant) uniform Push {{ uvec2 scene; Words words; }};
                layout(location = 0) rayPayloadEXT uint added;
                void main() {{
                    added = 0;
                    vec3 origin = vec3(gl_LaunchIDEXT.x + 0.5, 0.5, -1);
                    traceRayEXT(accelerationStructureEXT(scene), gl_RayFlagsOpaqueEXT | gl_RayFlagsSkipClosestHitShaderEXT, 255, 0, 0, 0, origin, 0, vec3(0, 0, 1), 9, 0);
                    words.at[gl_LaunchIDEXT.x] += added;
                }}"))),
            (Stages::MISS_KHR, glsl::stage("rmiss", &format!(
                "{head} layout(location = 0) rayPayloadInEXT uint added; void main() {{ added = 100; }}"
            ))),
        ];
        let (raw, unused) = (device.raw(), vk::SHADER_UNUSED_KHR);
        let functions = ray_tracing_pipeline::Device::new(device.raw_instance(), raw);
        let push = [vk::PushConstantRange { stage_flags: Stages::RAYGEN_KHR, offset: 0, size: 16 }];
        let groups = [0, 1].map(|shader| {
            (vk::RayTracingShaderGroupCreateInfoKHR::default().general_shader(shader))
                .closest_hit_shader(unused)
                .any_hit_shader(unused)
                .intersection_shader(unused)
        });
        // SAFETY: the device has the extension, and the layout is the shaders'.
        unsafe {
            let stages = shaders.map(|(stage, shader)| {
                let module = raw.create_shader_module(
                    &vk::ShaderModuleCreateInfo::default().code(shader.words()),
                    None,
                );
                vk::PipelineShaderStageCreateInfo::default()
                    .stage(stage)
                    .module(module.unwrap())
                    .name(c"main")
            });
            let layout = raw
                .create_pipeline_layout(
                    &vk::PipelineLayoutCreateInfo::default().push_constant_ranges(&push),
                    None,
                )
                .unwrap();
            let info = vk::RayTracingPipelineCreateInfoKHR::default()
                .stages(&stages)
                .groups(&groups)
                .max_pipeline_ray_recursion_depth(1)
                .layout(layout);
            let pipeline = functions
                .create_ray_tracing_pipelines(Default::default(), Default::default(), &[info], None)
                .unwrap()[0];
            stages.iter().for_each(|stage| raw.destroy_shader_module(stage.module, None));
            let records = [0, 1].map(|group| {
                let handle = functions.get_ray_tracing_shader_group_handles(
                    pipeline,
                    group,
                    1,
                    RECORD as usize,
                );
                handle.unwrap().try_into().unwrap()
            });
            Self { functions, layout, pipeline, records }
        }
    }
}

/// Builds a triangle that stops the first two rays, and traces it into a transient buffer.
fn trace(device: &Device, tracer: &Tracer) -> Result<()> {
    let create =
        |own| device.create_acceleration_structure("structure", &[own], Default::default());
    let bottom = create(Geometry::triangles(vk::Format::R32G32B32_SFLOAT, 12, 3))?;
    let top = create(Geometry::instances(1))?;
    let table = device.create_buffer("table", 3 * RECORD)?;
    let start = table.address()?.next_multiple_of(RECORD);
    let mut instance = [0; 16];
    [0, 5, 10].into_iter().for_each(|diagonal| instance[diagonal] = 1f32.to_bits());
    instance[12..].copy_from_slice(&[
        255 << 24,
        0,
        bottom.address() as u32,
        (bottom.address() >> 32) as u32,
    ]);

    let mut renderer = Renderer::new(device);
    let mut frame = renderer.begin_frame()?;
    let [bottom_id, top_id] = [("bottom", &bottom), ("top", &top)]
        .map(|(name, own)| frame.import_acceleration_structure(name, own));
    let corners = frame.upload("corners", &[[2.0, 0.0, 0.0], [2.0, 9.0, 0.0], [-9.0, 0.0, 0.0f32]]);
    frame.build_acceleration_structure("bottom", bottom_id, &[GeometryData::new(corners, 0)]);
    let instance = frame.upload("instance", &instance);
    frame.build_acceleration_structure("top", top_id, &[GeometryData::new(instance, 0)]);
    let (records, table_id) =
        (frame.upload("records", &tracer.records), frame.import_buffer("table", &table));
    frame.transfer("records").copy_buffer_range(
        records,
        0,
        table_id,
        start - table.address()?,
        2 * RECORD,
    );
    let words = frame.buffer("words", 16);
    frame.transfer("fill").fill_buffer(words, 7);
    let pass =
        frame.compute("trace").acceleration_structure(0, top_id).reads(table_id).traces_rays();
    pass.reads(words).writes(words).record(|commands| {
        let push = [top.address(), commands.address(words)?];
        let [generate, miss] = [0, 1].map(|at| vk::StridedDeviceAddressRegionKHR {
            device_address: start + at * RECORD,
            stride: RECORD,
            size: RECORD,
        });
        // SAFETY: the pass declares all that the rays reach, and they run no hit shader.
        commands.raw(|raw| unsafe {
            device.raw().cmd_bind_pipeline(
                raw,
                vk::PipelineBindPoint::RAY_TRACING_KHR,
                tracer.pipeline,
            );
            device.raw().cmd_push_constants(
                raw,
                tracer.layout,
                Stages::RAYGEN_KHR,
                0,
                bytemuck::bytes_of(&push),
            );
            let none = Default::default();
            tracer.functions.cmd_trace_rays(raw, &generate, &miss, &none, &none, 4, 1, 1);
        });
        Ok(())
    });
    let result = frame.read_buffer(words);
    frame.submit()?;
    assert_eq!(result.wait()?, bytemuck::bytes_of(&[7, 7, 107, 107u32]));

    let plan = renderer.plan().unwrap();
    check_plan(plan, device.capabilities()).unwrap();
    let barriers = plan.steps.iter().flat_map(|step| &step.barriers);
    let awaited =
        barriers.filter(|own| own.dependency.dst_stages.contains(Stage::RAY_TRACING_SHADER_KHR));
    let awaited = awaited
        .map(|own| (plan.declaration.resource_name(own.resource), own.dependency.dst_stages));
    let (mut awaited, rays) = (Vec::from_iter(awaited), Stage::RAY_TRACING_SHADER_KHR);
    awaited.sort();
    // The top level's build reads the bottom one first.
    let both = rays | Stage::ACCELERATION_STRUCTURE_BUILD_KHR;
    assert_eq!(awaited, [("bottom", both), ("table", rays), ("top", rays), ("words", rays)]);
    Ok(())
}

#[test]
fn it_runs_between_barriers_that_name_its_stage_alone() {
    let gpu = Gpu::new();
    let (instance, physical) = (gpu.raw_instance(), gpu.raw_physical_device());
    let without = framefuse_testkit::device_options().without;
    // SAFETY: the physical device is that instance's.
    let mut wishes =
        unsafe { DeviceWishes::gpu_driven(instance, vk::API_VERSION_1_3, physical, without) }
            .unwrap();
    let mut v12 = vk::PhysicalDeviceVulkan12Features::default();
    let mut rays =
        vk::PhysicalDeviceRayTracingPipelineFeaturesKHR::default().ray_tracing_pipeline(true);
    let extension = [ray_tracing_pipeline::NAME.as_ptr()];
    let mut info = vk::DeviceCreateInfo::default().push_next(&mut v12);
    // Each driver here that has ray queries has such pipelines too.
    let traces = gpu.has(Feature::RayQueries);
    if traces {
        info = info.enabled_extension_names(&extension).push_next(&mut rays);
    }
    // SAFETY: the chain is valid, and may be written.
    with_host_device(&gpu, unsafe { wishes.add_to(info) }, |host| {
        let device = adopt(&host).unwrap();
        assert_eq!(device.capabilities().has(Feature::RayPipelines), traces);
        if traces {
            let tracer = Tracer::new(&device);
            trace(&device, &tracer).unwrap();
            // SAFETY: the frame has finished.
            unsafe {
                device.raw().destroy_pipeline(tracer.pipeline, None);
                device.raw().destroy_pipeline_layout(tracer.layout, None);
            }
        }
    });
}
