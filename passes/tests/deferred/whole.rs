//! The five passes together.

use std::collections::HashSet;

use framefuse::vk::Format;
use framefuse::{Feature, ImageDesc, Renderer, RendererOptions};
use framefuse_passes::glam::{Mat4, Vec3, Vec4};
use framefuse_passes::{
    AlphaMode, Channels, Decal, DeferredRenderer, Error, Light, Material, Msaa, Scene, Settings,
    Sky,
};
use framefuse_testkit::Gpu;

use crate::kit::*;

const PICTURE: ImageDesc = ImageDesc::new(Format::R8G8B8A8_SRGB, [48, 32]);
/// Each image takes 32 bits a pixel.
const IMAGE_BYTES: u64 = 48 * 32 * 4;

/// Work for every pass: 40 objects that cut through each other, of which 10 are glass, and a decal.
pub fn busy_scene() -> Scene {
    let mut scene = Scene::default();
    scene.sky = Sky::new(Vec3::new(0.1, 0.2, 0.6), Vec3::splat(0.4), Vec3::splat(0.1));
    scene.lights.insert(Light::sun(Vec3::NEG_ONE, Vec3::ONE, 2.0));
    scene.lights.insert(Light::point(Vec3::new(1.0, 1.0, 2.0), Vec3::X, 9.0));
    for index in 0..40 {
        let share = index as f32 / 40.0;
        let mut material = Material::new(Vec4::new(share, 0.5, 1.0 - share, 0.4), share, 0.4);
        material.alpha_mode = if index % 4 == 0 { AlphaMode::Glass } else { AlphaMode::Opaque };
        // Neighbours share a place, so the order of their draws decides which one shows.
        let turn = (index / 2) as f32;
        let transform =
            Mat4::from_rotation_z(turn) * Mat4::from_rotation_x(0.3) * columns(5, 2, 0.0);
        add(&mut scene, square(), material, transform);
    }
    let paint = scene.materials.insert(Material::new(GREEN.with_w(0.7), 0.0, 0.2));
    scene.decals.insert(Decal::new(paint, columns(0, 4, 0.0), Channels::ALL));
    scene
}

#[test]
fn five_passes_are_one_scope_that_stores_only_the_final_image() {
    let gpu = Gpu::new();
    let mut deferred = DeferredRenderer::new(&gpu, Settings::default()).unwrap();
    deferred.prepare(&busy_scene(), &perspective_camera()).unwrap();
    let merged = gpu.run_every_way(|frame| final_image(frame, &deferred, PICTURE));
    assert!(merged.texels::<u32>(0).into_iter().collect::<HashSet<_>>().len() > 200);
    assert_eq!(merged.stats.draws, 40 + 1 + 2);

    let names = ["g-buffer", "decals", "lighting", "transparency", "tone mapping"];
    assert_eq!(merged.plan.scope_names().concat(), names);
    assert_eq!(merged.plan.scopes().count() == 1, gpu.merges_with(Feature::DepthLocalRead));
    if gpu.merges_with(Feature::DepthLocalRead) {
        let traffic = merged.plan.traffic();
        assert_eq!((traffic.loaded, traffic.stored, traffic.sampled), (0, IMAGE_BYTES, 0));
        let attachments = &merged.plan.scopes().next().unwrap().attachments;
        let color: u64 = attachments.iter().filter(|a| a.index.is_some()).map(|a| a.bytes).sum();
        assert_eq!(color * 8 / (48 * 32), 128);
    }

    // Decals load 4 images, lighting 1 and transparency 2. The passes store 4, 3, 1, 1 and 1.
    // Decals read 1 as an input, lighting 3 and tone mapping 1.
    let mut reference = Renderer::with_options(&gpu, RendererOptions::REFERENCE);
    let apart = gpu.run(&mut reference, |frame| final_image(frame, &deferred, PICTURE));
    let traffic = apart.plan.traffic();
    let expected = [7, 10, 5].map(|images| images * IMAGE_BYTES);
    assert_eq!([traffic.loaded, traffic.stored, traffic.sampled], expected);
}

#[test]
fn without_local_read_the_five_passes_are_one_render_pass_with_the_same_bytes() {
    let gpu = Gpu::without(Feature::LocalRead);
    let mut deferred = DeferredRenderer::new(&gpu, Settings::default()).unwrap();
    for (msaa, passes) in [(Msaa::Off, 5), (Msaa::X4, 6)] {
        deferred.settings_mut().msaa = msaa;
        deferred.prepare(&busy_scene(), &perspective_camera()).unwrap();
        let [merged, apart] =
            [RendererOptions::default(), RendererOptions::REFERENCE].map(|options| {
                gpu.run(&mut Renderer::with_options(&gpu, options), |frame| {
                    final_image(frame, &deferred, PICTURE)
                })
            });
        assert!(merged.bytes == apart.bytes, "{msaa:?}");
        let objects = merged.plan.scopes().filter(|scope| scope.render_pass.is_some());
        let expected = Vec::from_iter(gpu.has(Feature::Subpasses).then_some(passes));
        assert_eq!(Vec::from_iter(objects.map(|scope| scope.subpasses.len())), expected);
        assert_eq!(merged.plan.traffic().total() == IMAGE_BYTES, gpu.has(Feature::Subpasses));
    }
}

/// Bits 0 to 4 are the effects, and bit 5 is MSAA.
pub fn combination(bits: u32) -> Settings {
    let (mut settings, on) = (Settings::all_effects(), |bit: u32| bits >> bit & 1 == 1);
    settings.shadows = small_shadows().filter(|_| on(0));
    settings.light_culling = on(1);
    settings.ssao = settings.ssao.filter(|_| on(2));
    settings.taa = settings.taa.filter(|_| on(3));
    settings.bloom = settings.bloom.filter(|_| on(4));
    settings.msaa = if on(5) { Msaa::X4 } else { Msaa::Off };
    settings
}

#[test]
fn every_combination_follows_another_and_splits_only_where_it_must() {
    let (gpu, scene, camera) = (Gpu::new(), busy_scene(), perspective_camera());
    let mut renderers = (Renderer::new(&gpu), plain_renderer(&gpu));
    let merges =
        gpu.merges_with(Feature::DepthLocalRead) && gpu.merges_with(Feature::MultisampleLocalRead);
    let mut plain = None;
    for bits in 0..64 {
        *renderers.1.settings_mut() = combination(bits);
        let outcome = draw(&gpu, &mut renderers, (&scene, &camera), [21, 13]);
        // Each effect only moves or dims a little of the light.
        let sum: f32 = outcome.texels::<[u8; 4]>(0).iter().map(|texel| f32::from(texel[1])).sum();
        let ratio = sum / *plain.get_or_insert(sum);
        assert!((0.9..1.05).contains(&ratio), "{bits:06b}: {ratio}");

        let plan = outcome.plan.to_string();
        let names = ["shadows 3", "light culling", "ssao", "taa", "bloom", "edges"];
        let ran = names.map(|name| plan.contains(&format!("\"{name}\"")));
        assert_eq!(ran, [0, 1, 2, 3, 4, 5].map(|bit| bits >> bit & 1 == 1), "{plan}");
        // At this size the bloom chain has one mip.
        let [shadows, _, ssao, taa, bloom, _] = ran.map(usize::from);
        let scopes = 1 + 4 * shadows + ssao + taa + 2 * bloom;
        assert!(!merges || outcome.plan.scopes().count() == scopes, "{bits:06b}\n{plan}");
    }
    for size in [[1, 1], [1, 40]] {
        assert_ne!(
            draw(&gpu, &mut renderers, (&scene, &camera), size).texels::<[u8; 4]>(0)[0][2],
            0
        );
    }

    let deferred = &mut renderers.1;
    let faults: [fn(&mut Settings); 4] = [
        |settings| settings.shadows.as_mut().unwrap().cascades = 5,
        |settings| settings.ssao.as_mut().unwrap().radius = f32::NAN,
        |settings| settings.taa.as_mut().unwrap().history_weight = -1.0,
        |settings| settings.bloom.as_mut().unwrap().strength = 2.0,
    ];
    for fault in faults {
        *deferred.settings_mut() = combination(63);
        fault(deferred.settings_mut());
        assert!(matches!(deferred.prepare(&scene, &camera), Err(Error::Settings { .. })));
    }
}
