//! The views of the G-buffer.

use framefuse::Renderer;
use framefuse_passes::glam::{Mat4, Vec3, Vec4};
use framefuse_passes::{DebugView, Light, Material, Msaa, Scene};
use framefuse_testkit::Gpu;

use crate::kit::*;

#[test]
fn each_view_shows_its_channel_whatever_the_exposure() {
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    let material = Material::new(Vec4::new(1.0, 0.25, 0.0, 1.0), 0.2, 1.0 / 3.0);
    let place = Mat4::from_translation(0.5 * Vec3::X) * columns(1, 6, 0.0);
    add(&mut scene, tilted_square(6.0), material, place);
    scene.lights.insert(Light::sun(Vec3::NEG_Z, Vec3::ONE, 1.0));
    let mut renderers = (Renderer::new(&gpu), plain_renderer(&gpu));
    let mut camera = camera();
    camera.exposure = 5.0;

    let expected: [[u8; 3]; 8] = [
        [255, 137, 0],
        [250, 128, 163],
        [85; 3],
        [51; 3],
        [255; 3],
        [214; 3],
        [52; 3],
        [0, 0, 255],
    ];
    for &msaa in Msaa::ALL {
        for (&view, expected) in DebugView::ALL.iter().zip(expected) {
            let settings = renderers.1.settings_mut();
            (settings.msaa, settings.debug_view) = (msaa, Some(view));
            let found = draw(&gpu, &mut renderers, (&scene, &camera), SIZE).texels::<[u8; 4]>(0);
            let near = found[3].iter().zip(expected).all(|(found, it)| found.abs_diff(it) <= 1);
            assert!(near && found[0] == [0, 0, 0, 255], "{view:?}, {msaa:?}: {:?}", &found[..4]);
            let marked = found[1] == [255, 0, 0, 255];
            assert_eq!(marked, (view, msaa) == (DebugView::Edges, Msaa::X4));
        }
    }
}
