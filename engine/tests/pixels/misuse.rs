//! Safe calls that would be invalid Vulkan if the engine passed them on.

use framefuse::vk::{self, CompareOp, Format};
use framefuse::{
    Device, DeviceWishes, Draw, Feature, HostDevice, ImageDesc, Problem, RasterPipelineDesc,
    Renderer, Sampler, State, ash, limits,
};
use framefuse_testkit::{Gpu, assert_matches, glsl};

use crate::kit::*;

#[test]
fn a_texture_that_a_callback_makes_draws_with_and_drops_is_still_filled() {
    let gpu = Gpu::new();
    let copy = cover(
        "layout(set = 1, binding = 0) uniform usampler2D image; layout(location = 0) out uint value;
         void main() { value = texelFetch(image, ivec2(0), 0).x; }",
    )
    .on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let image = frame.image("image", UINT);
        frame.raster("draw").color(0, image).record(|commands| {
            (0..64).try_for_each(|pixel| {
                let texture =
                    gpu.create_texture("texel", ImageDesc::new(UINT.format, [1, 1]), &[pixel])?;
                let group =
                    gpu.bind_group("texel").sampled(0, &texture, Sampler::NEAREST).build()?;
                let draw = Draw::new(&copy, 0..3)
                    .group(1, &group)
                    .scissor(rectangle([pixel % 8, pixel / 8], [1, 1]));
                commands.draw(&draw.push(&push(0, 0.0)))
            })
        });
        [frame.read_image(image)]
    });
    assert_eq!(outcome.texels::<u32>(0), picture(SIZE, |x, y| y * 8 + x));
}

#[test]
fn any_state_to_export_in_is_refused_or_valid() {
    let gpu = Gpu::new();
    let mut renderer = Renderer::new(&gpu);
    let mut export = |desc, states: &[State]| {
        let image = gpu.create_image("image", desc).unwrap();
        let outcome = gpu.try_run(&mut renderer, |frame| {
            let image = frame.import_image("image", &image);
            frame.transfer("clear").clear_image(image, framefuse::ClearValue::Zero);
            states.iter().for_each(|&state| frame.export(image, state));
            []
        });
        outcome.map(|_| image.state())
    };
    let layouts = || {
        (0..10).chain([
            1_000_001_002,
            1_000_117_000,
            1_000_241_000,
            1_000_241_001,
            1_000_314_000,
            1_000_314_001,
        ])
    };
    let accepted = [UINT, DEPTH, DEPTH_STENCIL].map(|desc| {
        let state = |layout| {
            State::new(
                vk::ImageLayout::from_raw(layout),
                State::SAMPLED.stages,
                State::SAMPLED.access,
            )
        };
        layouts().filter(|&layout| export(desc, &[state(layout)]).is_ok()).count()
    });
    assert_eq!(accepted, [7, 10, 8]);

    let (general, all) = (vk::ImageLayout::GENERAL, vk::PipelineStageFlags2::ALL_COMMANDS);
    let traced = State::new(
        general,
        vk::PipelineStageFlags2::RAY_TRACING_SHADER_KHR,
        vk::AccessFlags2::SHADER_READ,
    );
    let mismatched =
        State::new(general, vk::PipelineStageFlags2::COPY, vk::AccessFlags2::INDEX_READ);
    for state in [traced, mismatched] {
        assert_eq!(export(UINT, &[state]).unwrap().stages, all);
    }
    assert_eq!(
        export(UINT, &[State::SAMPLED, State::TRANSFER_SOURCE]).unwrap_err().resource(),
        Some("image")
    );
}

#[test]
fn misaligned_vertices_are_refused() {
    let gpu = Gpu::new();
    let with = |stride, offset| {
        gpu.create_raster_pipeline(integers(&[(0, "1u")]).vertex_buffer(
            0,
            stride,
            &[(0, Format::R32G32_SFLOAT, offset)],
        ))
    };
    let (pipeline, buffer) =
        (with(12, 4).unwrap(), gpu.create_static_buffer("vertices", &[0u32; 16]).unwrap());
    let drawn = gpu.try_run(&mut Renderer::new(&gpu), |frame| {
        let (image, draw) =
            (frame.image("image", UINT), Draw::new(&pipeline, 0..3).vertex_buffer(0, &buffer, 2));
        frame
            .raster("draw")
            .color(0, image)
            .record(move |commands| commands.draw(&draw.push(&push(0, 0.0))));
        [frame.read_image(image)]
    });
    for error in [with(13, 0).unwrap_err(), with(12, 2).unwrap_err(), drawn.unwrap_err()] {
        assert!(error.to_string().contains("multiple of the size of"), "{error}");
    }
}

#[test]
fn a_comparison_sampler_needs_depth() {
    let gpu = Gpu::new();
    let (texture, sampler) = (
        gpu.create_texture("color", RGBA, &[0u32; 64]).unwrap(),
        Sampler::LINEAR.compare(CompareOp::LESS),
    );
    let in_pass = gpu.try_run(&mut Renderer::new(&gpu), |frame| {
        let texture = frame.import_texture("color", &texture);
        frame.compute("compare").sampled(0, texture, sampler);
        []
    });
    for error in [
        in_pass.unwrap_err(),
        gpu.bind_group("group").sampled(0, &texture, sampler).build().unwrap_err(),
    ] {
        assert_matches!(
            error.problem(),
            Some(Problem::UnsupportedFormat {
                format: Format::R8G8B8A8_UNORM,
                usage: "depth comparison",
                ..
            })
        );
    }
}

#[test]
fn a_sampler_with_values_that_vulkan_lacks_is_refused() {
    let gpu = Gpu::new();
    for raw in [-1, 8, 256] {
        let wraps = Sampler::NEAREST.wrap(vk::SamplerAddressMode::from_raw(raw));
        for sampler in [wraps, Sampler::NEAREST.compare(CompareOp::from_raw(raw))] {
            let error = gpu.bind_group("group").sampler(0, sampler).build().unwrap_err();
            assert!(matches!(error.problem(), Some(Problem::BrokenRule { .. })), "{error}");
        }
    }
}

#[test]
fn a_pipeline_that_would_write_nothing_is_refused() {
    let gpu = Gpu::new();
    for desc in [depth_only(), depth_only().depth_read_only(CompareOp::LESS)] {
        let error = gpu.create_raster_pipeline(desc).unwrap_err();
        assert!(error.to_string().contains("it would write nothing"), "{error}");
    }
}

#[test]
fn a_constant_is_not_written_and_an_import_needs_its_usage() {
    let gpu = Gpu::new();
    let constant = gpu.create_static_buffer("constant", &[5u32]).unwrap();
    let (plain, mut renderer) = (gpu.create_image("plain", UINT).unwrap(), Renderer::new(&gpu));
    let read = gpu.run(&mut renderer, |frame| {
        let constant = frame.import_static_buffer("constant", &constant);
        [frame.read_buffer(constant)]
    });
    assert_eq!(read.flat::<u32>(0), 5);
    let written = gpu.try_run(&mut renderer, |frame| {
        let constant = frame.import_static_buffer("constant", &constant);
        frame.transfer("fill").fill_buffer(constant, 0);
        []
    });
    assert_eq!(written.unwrap_err().problem(), Some(&Problem::ReadOnly));
    let stored = gpu.try_run(&mut renderer, |frame| {
        let plain = frame.import_image("plain", &plain);
        frame.compute("store").storage_write(0, plain);
        []
    });
    assert_matches!(stored.unwrap_err().problem(), Some(Problem::MissingUsage { usage, .. }) if usage == "STORAGE");
}

#[test]
fn a_binding_past_the_limit_is_refused() {
    let gpu = Gpu::new();
    let with = |binding| gpu.bind_group("group").sampler(binding, Sampler::NEAREST).build();
    with(limits::MAX_BINDING).unwrap();
    let shader = "layout(binding = 1024) uniform U { uint u; }; layout(location = 0) out uint v; void main() { v = u; }";
    for error in [with(1024).unwrap_err(), gpu.create_raster_pipeline(cover(shader)).unwrap_err()] {
        assert_matches!(
            error.problem(),
            Some(Problem::LimitExceeded { found: 1024, limit: 1023, .. })
        );
    }
}

#[test]
fn a_frame_is_refused_if_another_has_changed_its_import_meanwhile() {
    let gpu = Gpu::new();
    let shared = gpu.create_image("shared", UINT).unwrap();
    let mut renderers = [(); 2].map(|()| Renderer::new(&gpu));
    let [first, second] = renderers.each_mut().map(|renderer| {
        let mut frame = renderer.begin_frame().unwrap();
        let image = frame.import_image("shared", &shared);
        frame.transfer("clear").clear_image(image, [1u32; 4]);
        frame
    });
    first.submit().unwrap();
    assert_eq!(second.submit().unwrap_err().resource(), Some("shared"));
}

#[test]
fn a_frame_after_an_export_with_no_stage_of_the_gpu_still_waits_for_the_one_before() {
    let gpu = Gpu::new();
    for end in [State::HOST_READ, State::UNUSED] {
        let (buffer, mut renderer) = (gpu.create_buffer("kept", 4).unwrap(), Renderer::new(&gpu));
        for value in 0..3 {
            gpu.run(&mut renderer, |frame| {
                let buffer = frame.import_buffer("kept", &buffer);
                frame.transfer("fill").fill_buffer(buffer, value);
                frame.export(buffer, end);
                []
            });
        }
        let before = renderer.plan().unwrap().steps[0].barriers[0].dependency;
        assert!(before.src_stages.contains(vk::PipelineStageFlags2::ALL_COMMANDS));
    }
}

#[test]
fn errors_say_what_is_really_wrong() {
    let gpu = Gpu::new();
    let refusal = |desc| gpu.create_raster_pipeline(desc).unwrap_err().to_string();
    let array = "#extension GL_EXT_nonuniform_qualifier : require
        layout(set = 1, binding = 0) uniform texture2D all[]; layout(binding = 1) uniform sampler one;
        layout(location = 0) out vec4 color;
        void main() { color = texture(sampler2D(all[int(gl_FragCoord.x)], one), vec2(0)); }";
    let advice = if gpu.has(Feature::RuntimeArrays) { "`layout_of`" } else { "runtime-arrays" };
    assert!(refusal(cover(array)).contains(advice));

    let fragment = glsl::fragment(
        "layout(location = 3) in vec3 a; layout(location = 0) out vec3 b; void main() { b = a; }",
    );
    for (output, given) in [
        ("", "nothing"),
        ("layout(location = 3) out vec2 a;", "float xy"),
        ("layout(location = 3) out ivec3 a;", "signed integer xyz"),
    ] {
        let vertex = glsl::vertex(&format!("{output} void main() {{}}"));
        assert_eq!(
            refusal(RasterPipelineDesc::new("p", &vertex, &fragment)),
            format!(
                "pipeline \"p\": the fragment input at location 3 does not fit: the shader wants float xyz, but is given {given} by the vertex shader"
            )
        );
    }

    let slice = gpu.try_run(&mut Renderer::new(&gpu), |frame| {
        let volume = frame.image("volume", ImageDesc::volume(UINT.format, [4, 4, 4]));
        frame.raster("slice").color(0, volume.layer(4));
        []
    });
    assert!(slice.unwrap_err().to_string().contains("ends at 5, but there are only 4"));
}

#[test]
#[allow(unsafe_code, reason = "adopting a device is unsafe")]
fn a_loader_older_than_the_device_will_do() {
    let gpu = Gpu::new();
    let (real, physical, version) =
        (gpu.raw_instance(), gpu.raw_physical_device(), vk::API_VERSION_1_3);
    let (v1_0, v1_1) = (real.fp_v1_0().clone(), real.fp_v1_1().clone());
    let old = ash::Instance::from_parts_1_3(
        real.handle(),
        v1_0,
        v1_1,
        ash::InstanceFnV1_3::load(|_| std::ptr::null()),
    );
    let everything = Feature::ALL.iter().copied().collect();
    // SAFETY: the device has at least what is wished for, and outlives the adopted one.
    let adopted = unsafe {
        let mut wishes = DeviceWishes::new(&old, version, physical, everything).unwrap();
        let info = wishes.add_to(Default::default());
        Device::adopt(&HostDevice::new(&old, version, physical, gpu.raw(), &info, gpu.raw_queue()))
    };
    assert_eq!(adopted.unwrap().name(), gpu.name());
}
