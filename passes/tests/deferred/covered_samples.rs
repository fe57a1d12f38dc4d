//! A by-region barrier orders each sample apart, so a fragment may read only those that it covers.
//! No software driver shows the race, so these shaders are made to drop any fragment that risks it.

use std::fs;
use std::path::Path;

use framefuse::{Renderer, RendererOptions};
use framefuse_passes::glam::{Mat4, Vec3};
use framefuse_passes::{
    Bloom, Channels, DebugView, Decal, DeferredRenderer, Material, Msaa, Scene,
};
use framefuse_testkit::{Gpu, glsl};

use crate::kit::*;
use crate::whole::busy_scene;

const EDGE: usize = 48;
const GUARD: &str = "
    int covered(int index) {
        if ((gl_SampleMaskIn[0] >> index & 1) == 0) discard;
        return index;
    }
    #define subpassLoad(image, index) subpassLoad(image, covered(index))
";

/// A shader's text, with its includes in place.
fn source(name: &str) -> String {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("shaders").join(name);
    let expand = |line: &str| match line.strip_prefix("#include ") {
        Some(file) => source(file.trim_matches('"')),
        None if line.starts_with("#version") || line.contains("include_directive") => String::new(),
        None => format!("{line}\n"),
    };
    fs::read_to_string(path).unwrap().lines().map(expand).collect()
}

#[test]
fn no_fragment_reads_a_sample_that_it_does_not_cover() {
    let (gpu, mut scene) = (Gpu::new(), busy_scene());
    // A box with edges at every angle, on a wall. It is small, so nothing of it is clipped.
    scene.decals = Default::default();
    add(&mut scene, square(), Material::new(RED, 0.0, 0.5), columns(0, 4, 1.3));
    let paint = scene.materials.insert(Material::new(BLUE, 0.0, 0.5));
    let turn = Mat4::from_rotation_z(0.4) * Mat4::from_rotation_x(0.3);
    let place = Mat4::from_translation(Vec3::new(-2.5, 0.5, 1.3)) * turn;

    // Unmerged, because Mesa 25 runs a shader that reads samples locally once for each.
    let reference = Renderer::with_options(&gpu, RendererOptions::REFERENCE);
    let mut renderers = (reference, plain_renderer(&gpu));
    let pictures = |renderers: &mut (Renderer, DeferredRenderer), scene: &Scene| {
        let mut resolved = Bloom::default();
        resolved.strength = 0.0;
        [(None, None), (Some(resolved), None), (None, Some(DebugView::Edges))].map(
            |(bloom, view)| {
                let settings = renderers.1.settings_mut();
                (settings.msaa, settings.bloom, settings.debug_view) = (Msaa::X4, bloom, view);
                draw(&gpu, renderers, (scene, &camera()), [EDGE as u32; 2]).texels::<[u8; 4]>(0)
            },
        )
    };
    let [bare, ..] = pictures(&mut renderers, &scene);
    scene.decals.insert(Decal::new(paint, place, Channels::ALL));
    let expected = pictures(&mut renderers, &scene);
    assert!(expected[0].iter().zip(&bare).filter(|(painted, bare)| painted != bare).count() > 20);

    let names = DeferredRenderer::shader_names().filter(|name| name.ends_with(".frag"));
    let names: Vec<_> = names.filter(|name| name.contains("_ms")).collect();
    assert!(names.len() >= 7, "{names:?}");
    for name in names {
        let guarded = glsl::fragment(&(GUARD.to_owned() + &source(name)));
        renderers.1.replace_shader(name, &guarded).unwrap();
    }
    for (found, expected) in pictures(&mut renderers, &scene).iter().zip(&expected) {
        // Mesa clips a full-screen triangle into two, which share the pixels of a diagonal.
        let is_seam = |at: &usize| [at / EDGE, EDGE - 1 - at / EDGE].contains(&(at % EDGE));
        let differ = (0..EDGE * EDGE).filter(|at| found[*at] != expected[*at] && !is_seam(at));
        assert_eq!(differ.map(|at| [at % EDGE, at / EDGE]).collect::<Vec<_>>(), [[0; 2]; 0]);
    }
}
