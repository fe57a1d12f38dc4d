//! Lighting against the model's closed forms.
//!
//! At roughness 1 the microfacet distribution is 1/π, and visibility is 1 / (2 (n·l + n·v)). White
//! metal reflects everything, so under E lux it gives E (n·l) / (2π (n·l + n·v)).

use std::f32::consts::PI;

use framefuse::Renderer;
use framefuse_passes::glam::{Vec2, Vec3, Vec4};
use framefuse_passes::{
    Camera, GBufferPass, GpuScene, Light, LightingPass, Material, Msaa, Scene, Sky,
};
use framefuse_testkit::Gpu;

use crate::kit::*;

struct Rig<'a> {
    gpu: &'a Gpu,
    copy: GpuScene,
    fill: GBufferPass,
    lighting: LightingPass,
}

impl<'a> Rig<'a> {
    fn new(gpu: &'a Gpu) -> Self {
        let (copy, fill) = (GpuScene::new(gpu).unwrap(), GBufferPass::new(gpu).unwrap());
        Self { gpu, copy, fill, lighting: LightingPass::new(gpu).unwrap() }
    }

    fn shade(&mut self, scene: &Scene, lamp: Light, camera: &Camera) -> Vec<[f32; 3]> {
        let mut scene = scene.clone();
        scene.lights.insert(lamp);
        self.copy.update(&scene).unwrap();
        self.fill.prepare(&self.copy, Msaa::Off).unwrap();
        let outcome = self.gpu.run(&mut Renderer::new(self.gpu), |frame| {
            let view = self.copy.view(frame, camera, SIZE).unwrap();
            let gbuffer = self.fill.add_to(frame, &view).unwrap();
            self.lighting.add_to(frame, &view, &gbuffer).unwrap();
            [frame.read_image(gbuffer.hdr)]
        });
        light(&outcome, 0)
    }
}

#[test]
fn a_sun_lights_metal_and_paint_and_the_sky_fills_the_rest() {
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    let mut rig = Rig::new(&gpu);
    let mut glowing = Material::new(RED, 1.0, 1.0);
    glowing.emissive = Vec3::new(1.0, 0.5, 0.0);
    add(&mut scene, square(), glowing, columns(0, 1, 0.0));
    add(&mut scene, square(), Material::new(RED, 0.0, 1.0), columns(1, 1, 0.0));
    add(&mut scene, square(), Material::unlit(GREEN), columns(2, 1, 0.0));

    // Head-on, metal gives E / 4π. Paint gives 0.96 E / π in its colour and 0.04 E / 4π in white.
    let sun = Light::sun(Vec3::NEG_Z, Vec3::ONE, 100.0 * PI);
    let expected = [[26.0, 0.5, 0.0], [97.0, 1.0, 1.0], [0.0, 1.0, 0.0], [0.0; 3]];
    assert_eq!(row(&rig.shade(&scene, sun, &camera()))[..4], expected);

    let from_behind = Light::sun(Vec3::Z, Vec3::ONE, 100.0);
    assert_eq!(row(&rig.shade(&scene, from_behind, &camera()))[1], [0.0; 3]);

    scene.sky = Sky::new(Vec3::X, Vec3::new(0.25, 0.5, 2.0), Vec3::Y);
    let under_the_sky = rig.shade(&scene, from_behind, &camera());
    assert_eq!(under_the_sky[2..4], [[0.0, 1.0, 0.0], [0.25, 0.5, 2.0]]);
}

#[test]
fn lamps_fade_with_distance_range_and_cone() {
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    let mut rig = Rig::new(&gpu);
    add(&mut scene, square(), Material::new(Vec4::ONE, 1.0, 1.0), columns(0, 8, 0.0));
    // 4 above the top left pixel, and so 5 from the pixel 3 to its right, where n·l is 0.8.
    let lamp = |candela| Light::point(Vec3::new(-3.5, 3.5, 4.0), Vec3::X, candela);
    let mut red = |lamp, pixel: usize| rig.shade(&scene, lamp, &camera())[pixel][0];
    assert_eq!(red(lamp(25.0 * 2.0 * PI * 1.8 / 0.8), 3), 1.0);

    let unit = lamp(16.0 * 4.0 * PI);
    assert_eq!(red(unit.with_range(8.0), 0), 1.0 - 0.5_f32.powi(4));
    assert_eq!(red(unit.with_range(4.9), 3), 0.0);
    let spot = unit.with_cone(Vec3::NEG_Z, 0.1, 0.6);
    assert_eq!([red(spot, 0), red(spot, 3)], [1.0, 0.0]);

    // With the lamp at the eye, n·l = n·v. That leaves I / 4πd², if depth gives the right place.
    let lamp = Light::point(4.0 * Vec3::Z, Vec3::X, 16.5 * 4.0 * PI);
    for (pixel, [found, ..]) in rig.shade(&scene, lamp, &perspective_camera()).iter().enumerate() {
        let offset = Vec2::new((pixel % 8) as f32, (pixel / 8) as f32) - 3.5;
        let expected = 16.5 / (16.0 + offset.length_squared());
        // Dithering picks either neighbour among the format's 6-bit mantissas.
        assert!((found / expected - 1.0).abs() < 1.0 / 64.0, "{found} at {pixel}, not {expected}");
    }
}
