//! The modelled traffic of the deferred renderer's frames, against exhaustive search, and the advice on them.

#[path = "../../engine/tests/plan/advice/followed.rs"]
mod followed;
#[path = "../../engine/tests/plan_random/traffic/search.rs"]
mod search;

use std::ops::Range;

use framefuse::plan::{Declaration, PassIndex, Use, Verdict};
use framefuse::vk::Format;
use framefuse::{Capabilities, CompileOptions, Feature, ImageDesc, Renderer};
use framefuse_passes::glam::{Mat4, Vec3, Vec4};
use framefuse_passes::{
    Camera, DebugView, DeferredRenderer, Id, Light, Material, Mesh, Msaa, Object, Projection,
    Scene, Settings, Shadows,
};
use framefuse_testkit::Gpu;

use self::search::Score;

/// Every combination of the settings that change which passes there are. All debug views have the
/// same passes.
fn every_setting() -> impl Iterator<Item = Settings> {
    (0..5 << 6).map(|number: u32| {
        let (mut settings, on) = (Settings::all_effects(), |bit: u32| number >> bit & 1 == 1);
        let mut shadows = Shadows::default();
        (shadows.cascades, shadows.resolution) = (number >> 6, 64);
        settings.shadows = (shadows.cascades > 0).then_some(shadows);
        settings.taa = settings.taa.filter(|_| on(0));
        settings.light_culling = on(1);
        settings.ssao = settings.ssao.filter(|_| on(2));
        settings.bloom = settings.bloom.filter(|_| on(3));
        settings.msaa = if on(4) { Msaa::X4 } else { Msaa::Off };
        settings.debug_view = on(5).then_some(DebugView::Albedo);
        settings
    })
}

/// The renderer's passes have no side effects, so only what they use orders them.
fn conflict(declaration: &Declaration, a: PassIndex, b: PassIndex) -> bool {
    let meet = |a: Range<u32>, b: Range<u32>| a.start < b.end && b.start < a.end;
    let clash = |a: &Use, b: &Use| {
        (a.access.writes() || b.access.writes())
            && a.resource == b.resource
            && meet(a.range.mip_range(), b.range.mip_range())
            && meet(a.range.layer_range(), b.range.layer_range())
    };
    declaration.uses(a).iter().any(|a| declaration.uses(b).iter().any(|b| clash(a, b)))
}

fn one_triangle() -> (Scene, Id<Object>, Camera) {
    let mut scene = Scene::default();
    let mesh = scene.meshes.insert(Mesh::new(vec![Vec3::ZERO, Vec3::X, Vec3::Y], vec![0, 1, 2]));
    let paint = scene.materials.insert(Material::new(Vec4::ONE, 0.0, 0.5));
    let object = scene.objects.insert(Object::new(mesh, paint, Mat4::IDENTITY));
    scene.lights.insert(Light::sun(Vec3::NEG_ONE, Vec3::ONE, 3.0));
    let camera = Camera::looking_at(3.0 * Vec3::Z, Vec3::ZERO, Projection::perspective(1.0, 0.1));
    (scene, object, camera)
}

#[test]
fn every_setting_moves_as_little_as_exhaustive_search_finds() {
    let (mut scene, object, camera) = one_triangle();
    let mut plain = Capabilities::desktop();
    plain.features = plain.features.without(Feature::LocalRead);
    let devices = [
        ("desktop", Capabilities::desktop()),
        ("128-bit tiler", Capabilities::tiler()),
        ("no local read", plain),
    ];
    let mut scores = devices.each_ref().map(|_| Score::default());

    let gpu = Gpu::new();
    let mut renderer = Renderer::new(&gpu);
    let mut deferred = DeferredRenderer::new(&gpu, Settings::default()).unwrap();
    let mut most_passes = 0;
    for settings in every_setting() {
        *deferred.settings_mut() = settings;
        // TAA's second frame has a history, and an object that has moved.
        for _ in 0..1 + usize::from(settings.taa.is_some()) {
            scene.objects.get_mut(object).unwrap().transform.w_axis.x += 0.001;
            deferred.prepare(&scene, &camera).unwrap();
            let mut frame = renderer.begin_frame().unwrap();
            let target = frame.image("target", ImageDesc::new(Format::R8G8B8A8_SRGB, [128, 72]));
            deferred.add_to(&mut frame, target).unwrap();
            let _keeps_the_passes = frame.read_image(target);
            frame.submit().unwrap();
        }

        let declaration = &renderer.plan().unwrap().declaration;
        for ((_, capabilities), score) in devices.iter().zip(&mut scores) {
            let plan = declaration.compile(capabilities, &CompileOptions::default()).unwrap();
            let optimum = search::optimum(&plan, capabilities, |a, b| conflict(declaration, a, b));
            followed::follow_advice(&plan, capabilities);
            score.add(plan.traffic().total(), optimum, &plan);
            most_passes = most_passes.max(search::live_passes(&plan).len());
        }
    }
    for ((name, _), score) in devices.iter().zip(&scores) {
        println!("{name}, up to {most_passes} live passes: {score}");
    }
    assert!(scores.iter().all(|score| score.percent_optimal() == 100.0));
}

#[test]
fn with_every_effect_no_remedy_is_offered_as_none_would_work() {
    let (gpu, (scene, _, camera)) = (Gpu::new(), one_triangle());
    let mut renderer = Renderer::new(&gpu);
    let mut deferred = DeferredRenderer::new(&gpu, Settings::all_effects()).unwrap();
    deferred.prepare(&scene, &camera).unwrap();
    let mut frame = renderer.begin_frame().unwrap();
    let target = frame.image("target", ImageDesc::new(Format::R8G8B8A8_SRGB, [1280, 720]));
    deferred.add_to(&mut frame, target).unwrap();
    let _keeps_the_passes = frame.read_image(target);
    frame.prepare().unwrap();

    let (declaration, desktop) = (&renderer.plan().unwrap().declaration, Capabilities::desktop());
    let plan = declaration.compile(&desktop, &CompileOptions::default()).unwrap();
    let advice = followed::follow_advice(&plan, &desktop);
    assert_eq!(advice.len(), 19, "{plan}");
    for own in &advice {
        let expected = match declaration.pass_name(own.merge_break.pass) {
            "taa" | "g-buffer" => Verdict::NoRemedy,
            name if name.starts_with("bloom") => Verdict::NoRemedy,
            _ => Verdict::NoGain,
        };
        assert_eq!(own.verdict, expected, "{own:?}\n{plan}");
        assert_eq!(own.remedies, []);
    }
}
