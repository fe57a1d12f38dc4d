//! Surfaces that tint, bend and blur what lies behind them.

use framefuse::{Renderer, RendererOptions};
use framefuse_passes::glam::{Vec3, Vec4};
use framefuse_passes::{AlphaMode, Error, Material, Msaa, Scene};
use framefuse_testkit::Gpu;

use crate::kit::*;

/// It reflects nothing, as its index of refraction is 1.
fn clear(color: Vec4) -> Material {
    let mut material = Material::new(color, 0.0, 0.0);
    (material.transmission, material.ior) = (1.0, 1.0);
    material
}

#[test]
fn thin_panes_tint_in_layers_and_keep_their_reflection_within_the_scope() {
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    add(&mut scene, square(), Material::unlit(Vec4::ONE), columns(0, 6, -1.0));
    add(&mut scene, square(), clear(RED + GREEN), columns(0, 3, 0.0));
    add(&mut scene, square(), clear(GREEN + BLUE), columns(2, 2, 1.0));
    let [mut half, mut faded, mut glass] = [RED, RED.with_w(0.5), Vec4::ONE].map(clear);
    (half.transmission, faded.alpha_mode, glass.ior) = (0.5, AlphaMode::Blend, 1.5);
    add(&mut scene, square(), half, columns(4, 1, 0.0));
    add(&mut scene, square(), faded, columns(5, 1, 0.0));
    add(&mut scene, square(), glass, columns(6, 1, 0.0));
    // Blue light shows on no pane but as a reflection.
    scene.sky.ambient = Vec3::Z;

    let mut renderers = (Renderer::new(&gpu), plain_renderer(&gpu));
    let outcome = draw(&gpu, &mut renderers, (&scene, &camera()), SIZE);
    let found =
        Vec::from_iter(outcome.texels(0).into_iter().map(|[r, g, b, _]: [u8; 4]| [r, g, b]));
    let expected = [[255, 255, 0], [0, 255, 0], [0, 255, 255], [188, 0, 0], [255, 188, 188]];
    let is_near = found[1..6].as_flattened().iter().zip(expected.as_flattened());
    assert!(is_near.into_iter().all(|(a, b)| a.abs_diff(*b) <= 1), "{found:?}");
    // Glass mirrors about 4%, which is code 56.
    assert!(found[6][..2] == [0, 0] && (55..63).contains(&found[6][2]), "{found:?}");
    assert!(!outcome.plan.to_string().contains("backdrop"));
}

#[test]
fn thick_and_rough_ones_bend_absorb_and_blur() {
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    add(&mut scene, square(), Material::unlit(RED), columns(0, 2, -1.0));
    add(&mut scene, square(), Material::unlit(Vec4::ONE), columns(4, 4, -1.0));
    let mut pane = Material::unlit(GREEN);
    pane.alpha_mode = AlphaMode::Blend;
    add(&mut scene, square(), pane.clone(), columns(2, 1, -0.5));

    // The ray meets this at 73.7° and goes on at 28.7°, so it turns 45° to the left. The object's
    // scale is 2, so it moves by one column.
    let mut prism = clear(Vec4::ONE);
    (prism.ior, prism.thickness) = (2.0, 0.5_f32.sqrt());
    add(&mut scene, tilted_square(1.0), prism.clone(), columns(3, 1, 0.0));
    // Green is halved twice on the way, and blue is gone.
    let mut tinted = clear(Vec4::ONE);
    (tinted.thickness, tinted.attenuation_distance) = (1.0, 1.0);
    tinted.attenuation_color = Vec3::new(1.0, 0.5, 0.0);
    tinted.thickness_map = map(&mut scene, &[[0, 255, 0, 0]]);
    add(&mut scene, square(), tinted, columns(4, 1, 0.0));
    let mut painted = clear(Vec4::ONE);
    painted.transmission_map = map(&mut scene, &[[0, 255, 255, 255]]);
    add(&mut scene, square(), painted, columns(5, 2, 0.0));
    add(&mut scene, square(), pane, columns(6, 1, 1.0));

    let mut deferred = plain_renderer(&gpu);
    for msaa in [Msaa::X4, Msaa::Off] {
        deferred.settings_mut().msaa = msaa;
        deferred.prepare(&scene, &camera()).unwrap();
        let [merged, apart] = [RendererOptions::default(), RendererOptions::REFERENCE].map(|it| {
            let mut renderer = Renderer::with_options(&gpu, it);
            gpu.run(&mut renderer, |frame| final_image(frame, &deferred, TARGET))
        });
        assert!(merged.bytes == apart.bytes, "{msaa:?}");
        let found = merged.texels::<[u8; 4]>(0)[..8].to_vec();
        // The prism shows the pane of the column before.
        let [red, green, ..] = found[3];
        assert!(red < 3 && green > 200, "{found:?}");
        let expected = [[255, 137, 0, 255], [0, 0, 0, 255], [0, 255, 0, 255], [255; 4]];
        let pairs = found[4..].as_flattened().iter().zip(expected.as_flattened());
        assert!(pairs.into_iter().all(|(a, b)| a.abs_diff(*b) <= 1), "{found:?}");
    }

    // The border of a white half spreads over more pixels the rougher the pane is.
    let mut renderers = (Renderer::new(&gpu), deferred);
    let widths = [0.1, 0.5, 1.0].map(|roughness| {
        let (mut scene, mut frosted) = (Scene::default(), clear(Vec4::ONE));
        (frosted.roughness, frosted.ior) = (roughness, 1.5);
        add(&mut scene, square(), Material::unlit(Vec4::ONE), columns(0, 4, -1.0));
        add(&mut scene, square(), frosted, columns(0, 8, 0.0));
        let picture = draw(&gpu, &mut renderers, (&scene, &camera()), [64, 64]);
        let texels = picture.texels::<[u8; 4]>(0);
        texels[..64].iter().filter(|texel| (60..235).contains(&texel[0])).count()
    });
    assert!(widths[0] == 0 && (3..9).contains(&widths[1]) && widths[2] > 16, "{widths:?}");

    prism.ior = 0.5;
    scene.materials.insert(prism);
    assert!(matches!(renderers.1.prepare(&scene, &camera()), Err(Error::Material { .. })));
}
