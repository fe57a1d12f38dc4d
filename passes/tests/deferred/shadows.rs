//! Who casts the sun's shadows, and where they fall.

use framefuse::Renderer;
use framefuse_passes::glam::{Mat4, Vec3, Vec4};
use framefuse_passes::{AlphaMode, Light, Material, Scene};
use framefuse_testkit::Gpu;

use crate::kit::*;

/// A wall at `z`, whose last two columns are a pane. The casters hang 4 in front of it, behind the
/// camera, and each shades the column after its own.
fn wall_and_casters(z: f32) -> Scene {
    let mut scene = Scene::default();
    scene.lights.insert(Light::sun(Vec3::Z, Vec3::ONE, 1.0));
    scene.lights.insert(Light::sun(Vec3::new(1.0, 0.0, -4.0), Vec3::ONE, 40.0));
    add(&mut scene, square(), Material::new(GREEN, 1.0, 1.0), columns(0, 6, z));
    let mut pane = Material::new(BLUE, 1.0, 1.0);
    pane.alpha_mode = AlphaMode::Blend;
    add(&mut scene, square(), pane.clone(), columns(6, 2, z));

    let over = |column| Mat4::from_translation(Vec3::NEG_X) * columns(column, 1, z + 4.0);
    let solid = Material::unlit(RED);
    let facing_away = Mat4::from_scale(Vec3::new(-1.0, 1.0, -1.0));
    add(&mut scene, square(), solid.clone(), over(0) * facing_away);
    let excused = add(&mut scene, square(), solid.clone(), over(1));
    scene.objects.get_mut(excused).unwrap().casts_shadows = false;
    for (column, alpha) in [(2, 130), (3, 125)] {
        let mut masked = solid.clone();
        masked.alpha_mode = AlphaMode::Mask(0.5);
        masked.base_color_map = map(&mut scene, &[[255, 255, 255, alpha]]);
        add(&mut scene, square(), masked, over(column));
    }
    // Modelled over column 4, and posed over column 7.
    let mut skinned = square();
    (skinned.joints, skinned.weights) = (vec![[0; 4]; 4], vec![Vec4::X; 4]);
    let posed = add(&mut scene, skinned, solid, over(4));
    scene.objects.get_mut(posed).unwrap().joints = vec![Mat4::from_translation(3.0 * Vec3::X)];
    add(&mut scene, square(), pane, over(5));
    scene
}

#[test]
fn solid_masked_and_skinned_meshes_shade_walls_and_panes_in_every_cascade() {
    let gpu = Gpu::new();
    let mut renderers = (Renderer::new(&gpu), plain_renderer(&gpu));
    assert_eq!(spell(&gpu, &mut renderers, &wall_and_casters(0.0)), "ggggggbb");

    // The four cascades end 1, 2, 3 and 4 from the camera. At Z = 0.05, two of them are blended.
    renderers.1.settings_mut().shadows = small_shadows();
    for z in [1.5, 0.5, 0.05, -0.5, -1.5] {
        assert_eq!(spell(&gpu, &mut renderers, &wall_and_casters(z)), ".g.gggb.", "at {z}");
    }
    let shadows = renderers.1.settings_mut().shadows.as_mut().unwrap();
    (shadows.cascades, shadows.distance) = (1, 2.0);
    assert_eq!(spell(&gpu, &mut renderers, &wall_and_casters(1.0)), ".g.gggb.");
    assert_eq!(spell(&gpu, &mut renderers, &wall_and_casters(-1.0)), "ggggggbb");
    assert_eq!(spell(&gpu, &mut renderers, &Scene::default()), "........");

    // A long floor never shades itself, from a high sun to a low one.
    for height in [3.0, 0.5, 0.1] {
        let mut scene = Scene::default();
        scene.lights.insert(Light::sun(Vec3::new(0.7, -height, 0.4), Vec3::ONE, 2.0));
        let floor = Mat4::from_translation(Vec3::NEG_Y) * Mat4::from_rotation_x(-1.55);
        let floor = floor * Mat4::from_scale(Vec3::splat(60.0));
        add(&mut scene, square(), Material::new(Vec4::ONE, 0.0, 1.0), floor);
        let [without, with] = [None, small_shadows()].map(|shadows| {
            renderers.1.settings_mut().shadows = shadows;
            draw(&gpu, &mut renderers, (&scene, &perspective_camera()), [32, 32]).bytes
        });
        assert!(without[0][4 * 32 * 31] > 40 && with == without, "at height {height}");
    }
}
