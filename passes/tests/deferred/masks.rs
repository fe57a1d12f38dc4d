//! An alpha mask covers as much from afar as from near.

use framefuse::Renderer;
use framefuse_passes::glam::{Affine2, Vec2, Vec4};
use framefuse_passes::{AlphaMode, Material, Scene, TextureMap};
use framefuse_testkit::Gpu;

use crate::kit::*;

#[test]
fn stripes_keep_their_share_and_colour_in_every_mip_and_faint_ones_stay_away() {
    let gpu = Gpu::new();
    let mut renderers = (Renderer::new(&gpu), plain_renderer(&gpu));
    // Of each 8 texels: how many are solid, and their alpha.
    for (solid, alpha, share) in [(3, 255, 0.375), (6, 200, 0.75), (7, 120, 0.0), (8, 140, 1.0)] {
        let mut scene = Scene::default();
        let texels = Vec::from_iter(
            (0..64).map(|y| if y % 8 < solid { [255, 0, 0, alpha] } else { [0, 255, 0, 0] }),
        );
        let mut map = TextureMap::new(scene.textures.insert(stripes(&texels)));
        for texels_a_pixel in [1.0, 8.0, 21.0, 100.0] {
            let mut material = Material::unlit(Vec4::ONE);
            map.transform = Affine2::from_scale(Vec2::splat(texels_a_pixel));
            (material.alpha_mode, material.base_color_map) = (AlphaMode::Mask(0.5), Some(map));
            let panel = add(&mut scene, square(), material, columns(0, 8, 0.0));
            let picture = draw(&gpu, &mut renderers, (&scene, &camera()), [64, 64]);
            let texels = picture.texels::<[u8; 4]>(0);
            let covered = Vec::from_iter(texels.iter().filter(|texel| texel[..3] != [0; 3]));
            let is_red = |texel: &&[u8; 4]| texel[0] > 245 && texel[1] < 40;
            assert!(covered.iter().all(is_red), "{:?} at {texels_a_pixel}", covered[0]);
            let found = covered.len() as f32 / 4096.0;
            assert!((found - share).abs() < 0.02, "{found} for {share} at {texels_a_pixel}");
            scene.objects.remove(panel);
        }
    }
}
