//! A game's own passes and shaders in the deferred renderer.

use std::fs;
use std::path::Path;

use framefuse::vk::Format;
use framefuse::{Blend, Feature, Frame, ImageDesc, ImageId, RasterPipelineDesc, Renderer, Sampler};
use framefuse_passes::glam::{Vec3, Vec4};
use framefuse_passes::{
    DebugView, DeferredRenderer, Error, Hook, Light, Material, Scene, Ssao, Stage, View,
};
use framefuse_testkit::{Gpu, glsl};

use crate::kit::*;

fn red_on_the_left() -> Scene {
    let mut scene = Scene::default();
    add(&mut scene, square(), Material::unlit(RED), columns(0, 4, 0.0));
    scene
}

#[test]
fn own_passes_join_the_scope_and_can_swap_the_light() {
    let gpu = Gpu::new();
    let pipeline = |body: &str| {
        let shader = glsl::fragment(&format!(
            "layout(input_attachment_index = 0, binding = 0) uniform subpassInput image;
             layout(location = 0) out vec4 color;
             void main() {{ color = {body}; }}"
        ));
        RasterPipelineDesc::fullscreen("own", &shader)
    };
    let fog = pipeline("vec4(0, subpassLoad(image).r == 0, 0, 0)").blend(0, Blend::ADD);
    let [fog, swap] = [fog, pipeline("subpassLoad(image).bgra")]
        .map(|it| gpu.create_raster_pipeline(it).unwrap());
    let mut deferred = plain_renderer(&gpu);
    deferred.prepare(&red_on_the_left(), &camera()).unwrap();

    let mut stages = Vec::new();
    let outcome = gpu.run(&mut Renderer::new(&gpu), |frame| {
        let target = frame.image("target", TARGET);
        let declared = deferred.add_with(frame, target, |frame, hook| {
            stages.push(hook.stage);
            if hook.stage == Stage::AfterLighting {
                let pass = frame.raster("fog").input(0, hook.gbuffer.depth).color(0, hook.light);
                pass.fullscreen(&fog, &());
            } else if hook.stage == Stage::BeforeToneMapping {
                let swapped = frame.image("swapped", frame.image_desc(hook.light)?);
                frame.raster("swap").input(0, hook.light).color(0, swapped).fullscreen(&swap, &());
                hook.light = swapped;
            }
            Ok(())
        });
        declared.unwrap();
        [frame.read_image(target)]
    });
    assert_eq!(row(&outcome.texels::<[u8; 4]>(0))[3..5], [[0, 0, 255, 255], [0, 255, 0, 255]]);
    assert_eq!(stages.len(), 5);
    let names = ["g-buffer", "decals", "lighting", "fog", "transparency", "swap", "tone mapping"];
    assert_eq!(outcome.plan.scope_names().concat(), names);
    assert_eq!(outcome.plan.scopes().count() == 1, gpu.merges_with(Feature::DepthLocalRead));
}

fn filled(frame: &mut Frame<'_>, format: Format, color: Vec4) -> ImageId {
    let image = frame.image("own", ImageDesc::new(format, SIZE));
    frame.raster("fill").color(0, image).clear(image, color.to_array());
    image
}

type Edit = fn(&mut Frame<'_>, &mut Hook);

/// The first pixel, with `edit` made at one stage.
fn edited(gpu: &Gpu, deferred: &DeferredRenderer, stage: Stage, edit: Edit) -> [u8; 4] {
    let outcome = gpu.run(&mut Renderer::new(gpu), |frame| {
        let target = frame.image("target", TARGET);
        let declared = deferred.add_with(frame, target, |frame, hook| {
            assert_eq!(hook.light, hook.gbuffer.hdr);
            if hook.stage == stage {
                edit(frame, hook);
            }
            Ok(())
        });
        declared.unwrap();
        [frame.read_image(target)]
    });
    outcome.texels(0)[0]
}

#[test]
fn later_passes_go_on_with_what_a_hook_leaves() {
    const HDR: Format = Format::B10G11R11_UFLOAT_PACK32;
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    add(&mut scene, square(), Material::new(RED, 1.0, 1.0), columns(0, 8, 0.0));
    scene.lights.insert(Light::sun(Vec3::NEG_Z, Vec3::ONE, 20.0));
    let mut deferred = plain_renderer(&gpu);
    deferred.prepare(&scene, &camera()).unwrap();

    let albedo: Edit = |frame, hook| hook.gbuffer.albedo = filled(frame, TARGET.format, GREEN);
    let no_lights: Edit = |frame, hook| hook.view.lights = frame.upload("none", &[0_u32; 64]);
    let hdr: Edit = |frame, hook| hook.gbuffer.hdr = filled(frame, HDR, BLUE);
    let both: Edit = |frame, hook| {
        (hook.gbuffer.hdr, hook.light) = (filled(frame, HDR, BLUE), filled(frame, HDR, GREEN));
    };
    for (stage, edit, [r, g, b]) in [
        (Stage::AfterGBuffer, albedo, [0, 255, 0]),
        (Stage::AfterLighting, albedo, [255, 0, 0]),
        (Stage::AfterDecals, no_lights, [0, 0, 0]),
        (Stage::AfterDecals, hdr, [255, 0, 255]),
        (Stage::BeforeToneMapping, hdr, [0, 0, 255]),
        (Stage::AfterTransparency, both, [0, 255, 0]),
    ] {
        assert_eq!(edited(&gpu, &deferred, stage, edit), [r, g, b, 255], "{stage:?}");
    }

    let occlusion: Edit = |frame, hook| {
        hook.gbuffer.occlusion = Some(filled(frame, Format::R32_SFLOAT, Vec4::ZERO));
    };
    for ssao in [None, Some(Ssao::default())] {
        let settings = deferred.settings_mut();
        (settings.ssao, settings.debug_view) = (ssao, Some(DebugView::Occlusion));
        deferred.prepare(&scene, &camera()).unwrap();
        assert_eq!(edited(&gpu, &deferred, Stage::AfterDecals, |_, _| {}), [255; 4]);
        assert_eq!(edited(&gpu, &deferred, Stage::AfterDecals, occlusion), [0, 0, 0, 255]);
    }
}

#[test]
fn a_hook_that_leaves_an_image_of_another_size_is_refused() {
    let gpu = Gpu::new();
    let (mut renderer, mut deferred) = (Renderer::new(&gpu), plain_renderer(&gpu));
    deferred.prepare(&red_on_the_left(), &camera()).unwrap();
    let faults: [fn(&mut Hook, ImageId); 4] = [
        |hook, small| hook.light = small,
        |hook, small| hook.gbuffer.normal = small,
        |hook, small| hook.gbuffer.occlusion = Some(small),
        |hook, _| hook.view.size = [4, 4],
    ];
    for stage in [Stage::AfterGBuffer, Stage::BeforeToneMapping] {
        for fault in faults {
            let mut frame = renderer.begin_frame().unwrap();
            let target = frame.image("target", TARGET);
            let small = frame.image("small", ImageDesc::new(Format::R32_SFLOAT, [4, 4]));
            let declared = deferred.add_with(&mut frame, target, |_, hook| {
                if hook.stage == stage {
                    fault(hook, small);
                }
                Ok(())
            });
            assert!(matches!(declared, Err(Error::ImageSize { .. })), "{stage:?}: {declared:?}");
        }
    }
}

/// A file of the crate's `shaders` folder, with its includes in place.
fn include(name: &str) -> String {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("shaders").join(name);
    let expand = |line: &str| match line.strip_prefix("#include ") {
        Some(name) => include(name.trim_matches('"')),
        None => format!("{line}\n"),
    };
    fs::read_to_string(path).unwrap().lines().map(expand).collect()
}

/// The shader uses each name that `docs/passes.md` calls stable, so it must never need an edit.
#[test]
fn an_own_shader_lights_a_surface_through_the_stable_names() {
    let (gpu, mut scene, mut camera) = (Gpu::new(), Scene::default(), camera());
    scene.lights.insert(Light::sun(Vec3::NEG_Z, Vec3::ONE, 32.0 * std::f32::consts::PI));
    camera.exposure = 0.25;
    let includes = ["view.glsl", "surface.glsl", "sky.glsl", "lights.glsl"].map(include).concat();
    let shader = glsl::fragment(&format!(
        "{includes}
         layout(binding = 32) uniform sampler2D paint;
         layout(location = 0) out vec4 hdr;
         void main() {{
             vec2 pixel = gl_FragCoord.xy;
             vec3 at = world_position(pixel, 0.5), to_eye = toward_eye(pixel);
             vec3 normal = decode_normal(encode_normal(to_eye));
             Surface metal = Surface(texelFetch(paint, ivec2(0), 0).rgb, 1.0, 1.0, normal);
             Radiance lit = shade(metal, at, vec3(pixel, clip_position(at).z), to_eye, 1.0);
             vec3 dark = lit.diffuse + sky_radiance(normal) + sky_light(metal, to_eye, 1.0).specular;
             vec3 distance = vec3(0, 0, -view_position(pixel, 0.5).z);
             hdr = vec4(dither_hdr(lit.specular + dark + expose(distance)), 1.0);
         }}"
    ));
    let own = gpu.create_raster_pipeline(RasterPipelineDesc::fullscreen("own", &shader)).unwrap();
    let mut deferred = plain_renderer(&gpu);
    deferred.prepare(&scene, &camera).unwrap();
    let outcome = gpu.run(&mut Renderer::new(&gpu), |frame| {
        let target = frame.image("target", TARGET);
        let paint = filled(frame, TARGET.format, RED);
        let declared = deferred.add_with(frame, target, |frame, hook| {
            if hook.stage == Stage::AfterLighting {
                assert_eq!(hook.view.exposure(), 0.25);
                let pass = hook.view.bind(frame.raster("own")).color(0, hook.light);
                let pass = pass.sampled(View::RESERVED_BINDINGS.end, paint, Sampler::NEAREST);
                pass.fullscreen(&own, &());
            }
            Ok(())
        });
        let gbuffer = declared.unwrap();
        [frame.read_image(gbuffer.hdr)]
    });
    // Head-on, metal gives E / 4π.
    assert_eq!(row(&light(&outcome, 0)), [[2.0, 0.0, 0.5]; 8]);
}

#[test]
fn a_shader_is_replaced_unless_it_does_not_fit_its_pass() {
    let (gpu, scene) = (Gpu::new(), red_on_the_left());
    let mut renderers = (Renderer::new(&gpu), plain_renderer(&gpu));
    let blue = glsl::fragment(
        "layout(location = 0) out vec4 hdr; void main() { hdr = vec4(0, 0, 1, 1); }",
    );
    assert_eq!(spell(&gpu, &mut renderers, &scene), "rrrr....");
    renderers.1.replace_shader("gbuffer.frag", &blue).unwrap();
    assert_eq!(spell(&gpu, &mut renderers, &scene), "bbbb....");

    let unknown = renderers.1.replace_shader("gbuffer", &blue);
    assert!(matches!(unknown, Err(Error::UnknownShader { .. })));
    assert!(renderers.1.replace_shader("mesh.vert", &blue).is_err());
    // Each of these makes a pipeline, and only a draw shows that it lacks a buffer.
    let pushed_words = [
        ("backdrop", 1),
        ("unlit.", 1),
        ("bloom", 2),
        ("debug", 1),
        ("environment", 2),
        ("light_culling", 4),
        ("ssao", 2),
        ("tone", 2),
    ];
    for name in DeferredRenderer::shader_names() {
        let push = match pushed_words.iter().find(|(pass, _)| name.starts_with(pass)) {
            Some((_, n)) => format!("layout(push_constant) uniform Push {{ float words[{n}]; }};"),
            None => "const float words[1] = { 0 };".into(),
        };
        let needy = format!("{push} layout(binding = 15) uniform Absent {{ float absent; }};");
        let shader = match name.rsplit_once('.').unwrap().1 {
            "frag" => glsl::fragment(&format!(
                "{needy} void main() {{ if (absent > words[0]) discard; }}"
            )),
            "comp" => glsl::compute(&format!(
                "{needy} shared float x; void main() {{ x = absent + words[0]; }}"
            )),
            _ => glsl::vertex(&format!(
                "{needy} layout(location = 0) out vec4 all[5];
                 void main() {{ all[0] = gl_Position = vec4(absent); gl_PointSize = 1; }}"
            )),
        };
        let error = renderers.1.replace_shader(name, &shader).expect_err(name).to_string();
        assert!(error.contains("binding 15"), "{name}: {error}");
    }
    assert_eq!(spell(&gpu, &mut renderers, &scene), "bbbb....");
}

#[test]
fn every_compiled_shader_can_be_replaced() {
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/shaders")).unwrap();
    let files = files.map(|file| file.unwrap().file_name().into_string().unwrap());
    let mut names =
        Vec::from_iter(files.filter_map(|it| Some(it.strip_suffix(".spv")?.to_owned())));
    names.sort();
    assert_eq!(Vec::from_iter(DeferredRenderer::shader_names()), names);
}
