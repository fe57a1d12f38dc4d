//! Deferred MSAA. The four samples lie at (3, 1), (7, 3), (1, 5) and (5, 7) eighths of a pixel.

use framefuse::vk::Format;
use framefuse::{Feature, ImageDesc, RasterPipelineDesc, Renderer};
use framefuse_passes::glam::{Mat4, Vec3, Vec4};
use framefuse_passes::{
    AlphaMode, Channels, Decal, DecalPass, EdgePass, GBufferPass, GpuScene, Light, LightingPass,
    Material, Mesh, Msaa, Scene,
};
use framefuse_testkit::{Gpu, glsl};

use crate::kit::*;

/// One triangle that is never clipped, over the first two rows from `left` to the right. In those
/// rows and up to column 6, its only border is the left one. Its Z is `z + slope * (x - left)`.
fn ledge(left: f32, z: f32, slope: f32) -> Mesh {
    let corner = |x: f32, y| Vec3::new(x - 4.0, y, z + slope * (x - left));
    Mesh::new(vec![corner(left, 4.0), corner(left, -4.0), corner(8.0, 4.0)], vec![0, 1, 2])
}

fn metal(color: Vec4) -> Material {
    Material::new(color, 1.0, 1.0)
}

/// Each kind of edge halves one pixel of the top row.
fn edges_scene() -> Scene {
    let mut scene = Scene::default();
    let mut masked = metal(GREEN);
    masked.alpha_mode = AlphaMode::Mask(0.5);
    for (mesh, material) in [
        // Column 0 is a silhouette against the sky.
        (ledge(0.5, -1.0, 0.0), metal(Vec4::ONE)),
        // Column 2 is a step between like surfaces, which only coverage shows.
        (ledge(2.5, 0.0, 0.0), metal(Vec4::ONE)),
        // In column 5, a masked triangle rises through that one. Both cover all of the pixel.
        (ledge(3.0, -0.5, 0.2), masked),
    ] {
        add(&mut scene, mesh, material, Mat4::IDENTITY);
    }
    // A decal ends in the middle of column 4.
    let paint = scene.materials.insert(metal(RED));
    let place = Mat4::from_translation(-0.25 * Vec3::X) * columns(3, 2, 0.0);
    let place = place * Mat4::from_scale(Vec3::new(0.75, 1.0, 1.0));
    scene.decals.insert(Decal::new(paint, place, Channels::BASE_COLOR));
    // So near that the light differs from each sample to the next.
    scene.lights.insert(Light::point(Vec3::new(-6.0, 4.0, 2.0), Vec3::ONE, 300.0));
    scene
}

#[test]
fn edge_pixels_are_lit_as_if_every_sample_were_and_the_others_once() {
    let (gpu, mut scene) = (Gpu::new(), edges_scene());
    let mut copy = GpuScene::new(&gpu).unwrap();
    let (mut fill, mut decals) = (GBufferPass::new(&gpu).unwrap(), DecalPass::new(&gpu).unwrap());
    let (edges, lighting) = (EdgePass::new(&gpu).unwrap(), LightingPass::new(&gpu).unwrap());
    let gather = glsl::fragment(
        "layout(input_attachment_index = 0, binding = 0) uniform subpassInputMS hdr;
         layout(location = 0) out vec4 sums;
         void main() { for (int at = 0; at < 4; at++) sums[at] = dot(subpassLoad(hdr, at).rgb, vec3(1)); }",
    );
    let gather = RasterPipelineDesc::fullscreen("gather", &gather);
    let gather = gpu.create_raster_pipeline(gather).unwrap();

    let mut renderer = Renderer::new(&gpu);
    let mut top_row = |scene: &Scene, every_sample: bool| {
        copy.update(scene).unwrap();
        fill.prepare(&copy, Msaa::X4).unwrap();
        decals.prepare(&copy, Msaa::X4).unwrap();
        let outcome = gpu.run(&mut renderer, |frame| {
            let view = copy.view(frame, &camera(), SIZE).unwrap();
            let gbuffer = fill.add_to(frame, &view).unwrap();
            decals.add_to(frame, &view, &gbuffer).unwrap();
            edges.add_to(frame, &view, &gbuffer).unwrap();
            if let Some(edges) = gbuffer.edges.filter(|_| every_sample) {
                frame.raster("all edges").color(0, edges).clear(edges, [1.0; 4]);
            }
            lighting.add_to(frame, &view, &gbuffer).unwrap();
            [gbuffer.hdr, gbuffer.edges.unwrap()].map(|image| {
                let sums = frame.image("sums", ImageDesc::new(Format::R32G32B32A32_SFLOAT, SIZE));
                frame.raster("gather").input(0, image).color(0, sums).fullscreen(&gather, &());
                frame.read_image(sums)
            })
        });
        let marks = [1, 0, 1, 0, 1, 1, 0].map(|edge| [f32::from(edge == 1 || every_sample); 4]);
        assert_eq!(outcome.texels::<[f32; 4]>(1)[..7], marks);
        outcome.texels::<[f32; 4]>(0)[..7].to_vec()
    };

    let (found, reference) = (top_row(&scene, false), top_row(&scene, true));
    for column in [0, 2, 4, 5] {
        assert_eq!(found[column], reference[column], "column {column}");
    }
    assert_eq!(found[0].map(|light| light > 0.0), [false, true, false, true]);
    for column in [1, 3, 6] {
        // One result is in all four samples, where lighting each gives several.
        let (once, each) = (found[column][0], reference[column]);
        assert_eq!(found[column], [once; 4], "column {column}");
        assert!(each[2] > once && once > each[1], "column {column}: {once} in {each:?}");
        let mean = each.iter().sum::<f32>() / 4.0;
        assert!((once / mean - 1.0).abs() < 1.0 / 32.0, "column {column}: {once} for {each:?}");
    }

    // Under a sun, the place within a pixel does not matter, so nothing at all differs.
    scene.lights = Default::default();
    scene.lights.insert(Light::sun(Vec3::NEG_ONE, Vec3::ONE, 9.0));
    assert_eq!(top_row(&scene, false), top_row(&scene, true));
}

#[test]
fn samples_are_resolved_after_the_curve_and_within_the_scope() {
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    let bright = Material::unlit(Vec4::new(64.0, 0.0, 0.0, 1.0));
    add(&mut scene, ledge(1.5, 0.0, 0.0), bright, Mat4::IDENTITY);
    let mut pane = Material::unlit(BLUE);
    pane.alpha_mode = AlphaMode::Blend;
    add(&mut scene, ledge(3.75, 1.0, 0.0), pane, Mat4::IDENTITY);

    let mut deferred = plain_renderer(&gpu);
    deferred.settings_mut().msaa = Msaa::X4;
    deferred.prepare(&scene, &camera()).unwrap();
    let outcome = gpu.run_every_way(|frame| final_image(frame, &deferred, TARGET));
    // sRGB encodes a half as 187.5, three quarters as 224.6 and a quarter as 137.0.
    let expected = [[0, 0], [188, 0], [255, 0], [225, 137], [0, 255]];
    for (found, [red, blue]) in outcome.texels::<[u8; 4]>(0).into_iter().zip(expected) {
        assert!(found[0].abs_diff(red) <= 1 && found[2].abs_diff(blue) <= 1, "{found:?}");
    }

    let names = ["g-buffer", "decals", "edges", "lighting", "transparency", "tone mapping"];
    assert_eq!(outcome.plan.scope_names().concat(), names);
    if gpu.merges_with(Feature::DepthLocalRead) && gpu.merges_with(Feature::MultisampleLocalRead) {
        assert_eq!(outcome.plan.scopes().count(), 1, "{}", outcome.plan);
        assert_eq!(outcome.plan.traffic().total(), 8 * 8 * 4);
    }
}

#[test]
fn a_decal_paints_what_it_does_without_msaa_wherever_its_box_is() {
    let gpu = Gpu::new();
    let mut renderers = (Renderer::new(&gpu), plain_renderer(&gpu));
    let deep = Mat4::from_scale(Vec3::new(1.0, 1.0, 20.0));
    for camera in [camera(), perspective_camera()] {
        for (place, expected) in [
            (columns(2, 3, 0.0), "rrgggrrr"),
            // Past the screen's edge, past the eye and the far plane, and about the eye.
            (columns(6, 90, 0.0), "rrrrrrgg"),
            (columns(0, 2, 0.0) * deep, "ggrrrrrr"),
            (columns(3, 2, 0.0) * deep, "rrrggrrr"),
            // Beside the screen, behind the wall, and behind the eye.
            (columns(9, 2, 0.0), "rrrrrrrr"),
            (columns(2, 3, -1.0), "rrrrrrrr"),
            (columns(2, 3, 9.0), "rrrrrrrr"),
        ] {
            let mut scene = Scene::default();
            add(&mut scene, square(), Material::unlit(RED), columns(0, 8, 0.0));
            let paint = scene.materials.insert(Material::unlit(GREEN));
            scene.decals.insert(Decal::new(paint, place, Channels::ALL));
            let expected = expected.bytes().map(|letter| match letter {
                b'r' => [255, 0, 0, 255],
                _ => [0, 255, 0, 255],
            });
            for &msaa in Msaa::ALL {
                renderers.1.settings_mut().msaa = msaa;
                let outcome = draw(&gpu, &mut renderers, (&scene, &camera), SIZE);
                let found = row(&outcome.texels::<[u8; 4]>(0));
                assert!(expected.clone().eq(found), "{msaa:?}, {place}: {found:?}");
            }
        }
    }
}
