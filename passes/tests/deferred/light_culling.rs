//! Culling visits fewer lights, and changes no pixel.

use framefuse::{Feature, Renderer};
use framefuse_passes::glam::{Vec3, Vec4};
use framefuse_passes::{DebugView, Light, Material, Scene};
use framefuse_testkit::Gpu;

use crate::kit::*;
use crate::whole::busy_scene;

#[test]
fn a_thousand_lights_give_the_same_pixels_and_leave_the_scope_whole() {
    let (gpu, mut scene) = (Gpu::new(), busy_scene());
    let spread =
        |index: u32, steps: [f32; 3]| 2.0 * (Vec3::from(steps) * index as f32).fract() - 1.0;
    for index in 0..1000 {
        let (place, way) =
            (spread(index, [0.819, 0.671, 0.55]), spread(index, [0.618, 0.414, 0.732]));
        let light = Light::point(place * Vec3::new(4.0, 4.0, 3.0), way.abs(), 0.05);
        scene.lights.insert(match index % 100 {
            0 => light.with_cone(way, 0.0, 0.3),
            1..50 => light.with_cone(way, 0.0, 1.0 + way.x).with_range(2.0),
            _ => light.with_range(1.0),
        });
    }
    let mut renderers = (Renderer::new(&gpu), plain_renderer(&gpu));
    renderers.1.settings_mut().shadows = small_shadows();
    for camera in [camera(), perspective_camera()] {
        let [all, culled] = [false, true].map(|culling| {
            renderers.1.settings_mut().light_culling = culling;
            draw(&gpu, &mut renderers, (&scene, &camera), [44, 30])
        });
        assert!(all.bytes == culled.bytes);
        let five = ["g-buffer", "decals", "lighting", "transparency", "tone mapping"];
        let whole = culled.plan.scope_names()[4..] == [five];
        assert_eq!(whole, gpu.merges_with(Feature::DepthLocalRead), "{}", culled.plan);
    }
}

#[test]
fn a_tile_visits_only_the_lights_that_reach_it() {
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    add(&mut scene, square(), Material::new(Vec4::ONE, 0.0, 1.0), columns(0, 8, 0.0));
    // At 64 pixels, a tile is one unit. Only the first and the last light reach the wall.
    let lamp = |x, z| Light::point(Vec3::new(x, 3.5, z), Vec3::ONE, 1.0);
    for light in [
        lamp(-2.5, 0.2).with_range(0.8),
        lamp(0.5, 1.0).with_range(0.8),
        lamp(0.5, -1.0).with_range(0.8),
        lamp(1.5, 0.2).with_range(3.0).with_cone(Vec3::Z, 0.0, 0.5),
        lamp(3.5, 1.0).with_range(3.0).with_cone(Vec3::NEG_Z, 0.0, 0.1),
    ] {
        scene.lights.insert(light);
    }
    let mut renderers = (Renderer::new(&gpu), plain_renderer(&gpu));
    let settings = renderers.1.settings_mut();
    (settings.light_culling, settings.debug_view) = (true, Some(DebugView::LightCount));
    let counts = draw(&gpu, &mut renderers, (&scene, &camera()), [64, 64]).texels::<[u8; 4]>(0);
    let tiles = |row: usize| [0, 1, 2, 3, 4, 5, 6, 7].map(|tile| counts[512 * row + 8 * tile]);
    let expect = |ones: [u8; 8]| ones.map(|one| [0, 0, 255 * one, 255]);
    assert_eq!(tiles(0), expect([1, 1, 1, 0, 0, 0, 0, 1]));
    assert_eq!(tiles(2), expect([0; 8]));
}
