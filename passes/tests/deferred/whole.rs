//! The five passes together.

use std::collections::HashSet;

use framefuse::vk::Format;
use framefuse::{Feature, ImageDesc, Renderer, RendererOptions};
use framefuse_passes::glam::{Mat4, Vec3, Vec4};
use framefuse_passes::{
    AlphaMode, Channels, Decal, DeferredRenderer, Light, Material, Scene, Settings, Sky,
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
    assert_eq!(merged.plan.scopes().count() == 1, gpu.has(Feature::DepthLocalRead));
    if gpu.has(Feature::DepthLocalRead) {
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
