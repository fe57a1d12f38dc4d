//! Unlit colours that reach the final image as they are.

use framefuse::vk::Format;
use framefuse::{ImageDesc, Renderer};
use framefuse_passes::glam::{Vec3, Vec4};
use framefuse_passes::{AlphaMode, DeferredRenderer, Material, Msaa, Scene, Settings};
use framefuse_testkit::Gpu;

use crate::kit::*;

#[test]
fn they_are_spared_bloom_and_the_curve_and_nothing_else_is() {
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    for (column, grey) in (0..).zip([1.0, 0.21875, 0.014404297]) {
        let paint = Material::unlit(Vec3::splat(grey).extend(1.0));
        add(&mut scene, square(), paint, columns(column, 1, 0.0));
    }
    let mut sprite = Material::unlit(RED);
    sprite.alpha_mode = AlphaMode::Blend;
    add(&mut scene, square(), sprite, columns(3, 3, 0.0));
    let mut glowing = Material::new(Vec4::W, 1.0, 1.0);
    glowing.emissive = Vec3::ONE;
    add(&mut scene, square(), glowing, columns(4, 3, 1.0));

    let mut renderer = Renderer::new(&gpu);
    let mut deferred = DeferredRenderer::new(&gpu, Settings::default()).unwrap();
    for (msaa, bloom, format) in [
        (Msaa::Off, Some(Default::default()), Format::R8G8B8A8_SRGB),
        (Msaa::X4, None, Format::R8G8B8A8_UNORM),
    ] {
        let [curved, exact] = [false, true].map(|exact_unlit| {
            let settings = deferred.settings_mut();
            (settings.msaa, settings.bloom, settings.exact_unlit) = (msaa, bloom, exact_unlit);
            deferred.prepare(&scene, &camera()).unwrap();
            let desc = ImageDesc::new(format, SIZE);
            let outcome = gpu.run(&mut renderer, |frame| final_image(frame, &deferred, desc));
            row(&outcome.texels::<[u8; 4]>(0)).map(|[r, g, b, _]| [r, g, b])
        });
        assert_eq!(exact[..4], [[255; 3], [129; 3], [32; 3], [255, 0, 0]], "{msaa:?}");
        assert!(curved[0][0] < 245 && exact[4..] == curved[4..], "{exact:?} {curved:?}");
    }
}
