//! What a device enables, and the shaders that it must therefore refuse.
#![allow(unsafe_code, reason = "asking for extensions is unsafe")]

use framefuse::vk::{self, DescriptorType, ShaderStageFlags};
use framefuse::{
    ComputePipelineDesc, Device, Error, Problem, RasterPipelineDesc, Renderer, Shader,
};
use framefuse_testkit::{Gpu, device_options, glsl};

fn storing(extension: &str, expression: &str) -> Shader {
    glsl::compute(&format!(
        "#extension {extension} : require
        layout(binding = 0) buffer Out {{ uint value; }}; layout(push_constant) uniform P {{ uint three; }};
        void main() {{ value = uint({expression}); }}"
    ))
}

#[test]
fn a_shader_runs_where_the_gpu_has_its_capabilities_and_is_refused_by_name_elsewhere() {
    let gpu = Gpu::new();
    let mut v1_2 = vk::PhysicalDeviceVulkan12Features::default();
    let mut features = vk::PhysicalDeviceFeatures2::default().push_next(&mut v1_2);
    // SAFETY: the physical device is the instance's, and has Vulkan 1.3.
    unsafe {
        gpu.raw_instance().get_physical_device_features2(gpu.raw_physical_device(), &mut features)
    };
    let core = features.features;
    for (name, offered, expression) in [
        ("Int64", core.shader_int64, "(uint64_t(three) << 40) >> 39"),
        ("Int16", core.shader_int16, "uint16_t(three) * uint16_t(2)"),
        ("Int8", v1_2.shader_int8, "uint8_t(three) * uint8_t(2)"),
        ("Float64", core.shader_float64, "double(three) * 2"),
        ("Float16", v1_2.shader_float16, "float16_t(three) * float16_t(2)"),
    ] {
        let shader = storing("GL_EXT_shader_explicit_arithmetic_types", expression);
        let pipeline = gpu.create_compute_pipeline(ComputePipelineDesc::new(name, &shader));
        if offered == vk::FALSE {
            let error = pipeline.unwrap_err();
            assert!(
                matches!(error.problem(), Some(Problem::MissingSpirvCapabilities { names, .. }) if names == name)
            );
            continue;
        }
        let pipeline = pipeline.unwrap();
        let outcome = gpu.run(&mut Renderer::new(&gpu), |frame| {
            let out = frame.buffer("out", 4);
            frame.compute(name).storage_write(0, out).dispatch(&pipeline, [1; 3], &3u32);
            [frame.read_buffer(out)]
        });
        assert_eq!(outcome.flat::<u32>(0), 6, "{name}");
    }
}

#[test]
fn a_capability_that_nothing_enabled_is_refused() {
    let gpu = Gpu::new();
    let shader = storing("GL_NV_shader_sm_builtins", "gl_SMCountNV");
    let error =
        gpu.create_compute_pipeline(ComputePipelineDesc::new("vendor", &shader)).unwrap_err();
    assert!(error.to_string().contains("ShaderSMBuiltinsNV"), "{error}");
}

#[test]
fn subgroups_and_float_controls_are_refused_where_the_device_reports_none() {
    let gpu = Gpu::new();
    let mut v1_1 = vk::PhysicalDeviceVulkan11Properties::default();
    let mut v1_2 = vk::PhysicalDeviceVulkan12Properties::default();
    let mut all =
        vk::PhysicalDeviceProperties2::default().push_next(&mut v1_1).push_next(&mut v1_2);
    // SAFETY: the physical device is the instance's, and has Vulkan 1.3.
    unsafe {
        gpu.raw_instance().get_physical_device_properties2(gpu.raw_physical_device(), &mut all)
    };
    let missing = |error: Option<Error>| {
        error.map(|error| match error.problem() {
            Some(Problem::MissingSpirvCapabilities { names, .. }) => names.clone(),
            _ => panic!("{error}"),
        })
    };

    let elects = glsl::vertex(
        "#extension GL_KHR_shader_subgroup_basic : require
        void main() { gl_Position = vec4(subgroupElect()); }",
    );
    let desc = RasterPipelineDesc::depth_only("elects", &elects).depth(vk::CompareOp::ALWAYS);
    let is_offered = v1_1.subgroup_supported_stages.contains(ShaderStageFlags::VERTEX);
    assert_eq!(
        missing(gpu.create_raster_pipeline(desc).err()).as_deref(),
        (!is_offered).then_some("GroupNonUniform in the stage VERTEX")
    );

    for (name, [capability, mode], offered) in [
        ("DenormPreserve", [4464, 4459], v1_2.shader_denorm_preserve_float32),
        (
            "SignedZeroInfNanPreserve",
            [4466, 4461],
            v1_2.shader_signed_zero_inf_nan_preserve_float32,
        ),
        ("RoundingModeRTZ", [4468, 4463], v1_2.shader_rounding_mode_rtz_float32),
    ] {
        let shader = glsl::compute(&format!(
            "#extension GL_EXT_spirv_intrinsics : require
            spirv_execution_mode(extensions = [\"SPV_KHR_float_controls\"], capabilities = [{capability}], {mode}, 32);
            void main() {{}}"
        ));
        assert_eq!(
            missing(gpu.create_compute_pipeline(ComputePipelineDesc::new(name, &shader)).err()),
            (offered == vk::FALSE).then(|| format!("{name} for 32 bits"))
        );
    }
}

#[test]
fn extra_extensions_and_features_are_enabled_or_named_as_missing() {
    let mut options = device_options();
    // SAFETY: the extension depends on nothing beyond Vulkan 1.3, and the structure is its own.
    unsafe {
        options.enable_extension(ash::ext::line_rasterization::NAME);
        options.enable_features(
            vk::PhysicalDeviceLineRasterizationFeaturesEXT::default().bresenham_lines(true),
        );
    }
    let gpu = Gpu::with_options(&options);
    // SAFETY: the device is live.
    let command = unsafe {
        gpu.raw_instance()
            .get_device_proc_addr(gpu.raw().handle(), c"vkCmdSetLineStippleEXT".as_ptr())
    };
    assert!(command.is_some());

    // SAFETY: no device has it, so none is made.
    unsafe { options.enable_extension(c"VK_TEST_absent") };
    let error = Device::new(&options).unwrap_err().to_string();
    assert!(error.contains("VK_TEST_absent"), "{error}");
}

#[test]
fn an_extra_feature_lets_shaders_use_its_capability() {
    let vertex = glsl::vertex(
        "layout(location = 0, xfb_buffer = 0, xfb_offset = 0) out float kept;
        void main() { kept = 1; gl_Position = vec4(0); }",
    );
    let desc = RasterPipelineDesc::depth_only("captured", &vertex).depth(vk::CompareOp::ALWAYS);
    let mut options = device_options();
    // SAFETY: the extension depends on nothing beyond Vulkan 1.3.
    unsafe { options.enable_extension(ash::ext::transform_feedback::NAME) };
    let refusal = match Device::new(&options) {
        Ok(device) => device.create_raster_pipeline(desc.clone()).unwrap_err().to_string(),
        Err(error) => return assert!(error.to_string().contains("transform_feedback"), "{error}"),
    };
    assert!(refusal.contains("TransformFeedback"), "{refusal}");
    let features = vk::PhysicalDeviceTransformFeedbackFeaturesEXT::default();
    // SAFETY: the structure is the extension's own.
    unsafe { options.enable_features(features.transform_feedback(true)) };
    Gpu::with_options(&options).create_raster_pipeline(desc).unwrap();
}

#[test]
fn a_summary_lists_what_the_code_uses() {
    let shader = glsl::compute(
        "layout(local_size_x = 8, local_size_y = 2) in; layout(push_constant) uniform P { uvec2 at; };
        layout(set = 1, binding = 2) uniform sampler2D maps[3]; layout(binding = 5) uniform sampler2D unused;
        layout(binding = 4) buffer Sums { vec4 sum; } sums;
        void main() { sums.sum = texelFetch(maps[1], ivec2(at), 0); }",
    );
    let summary = shader.summary(ShaderStageFlags::COMPUTE).unwrap();
    let bindings = summary
        .bindings
        .iter()
        .map(|own| (&*own.name, own.set, own.binding, own.kind, own.count, own.writes));
    assert_eq!(
        Vec::from_iter(bindings),
        [
            ("sums", 0, 4, DescriptorType::STORAGE_BUFFER, 1, true),
            ("maps", 1, 2, DescriptorType::COMBINED_IMAGE_SAMPLER, 3, false)
        ]
    );
    assert_eq!((summary.push_constant_bytes, summary.workgroup_size), (8, Some([8, 2, 1])));
}
