//! Framing and lighting a model, and the built-in scene's counts.

use std::f32::consts::PI;

use framefuse_passes::glam::{Mat4, Vec3};
use framefuse_passes::{Light, Scene};
use framefuse_samples::{showcase, staging};
use serde_json::json;

use super::file::File;

#[test]
fn the_camera_fits_a_model_of_any_size_into_a_picture_of_any_shape() {
    for (scale, aspect) in [(1e-4, 1.0), (1.0, 0.2), (1.0, 5.0), (1e5, 1.8)] {
        let mut file = File::triangle();
        file.json["nodes"][0]["scale"] = json!([scale, scale, scale]);
        file.json["nodes"][0]["translation"] = json!([9.0 * scale, 0, 0]);
        let camera = staging::framing_camera(&file.load().scene, aspect);

        let world = Mat4::from_scale(Vec3::splat(scale)) * Mat4::from_translation(9.0 * Vec3::X);
        let clip = camera.clip_from_view(aspect) * camera.world_from_view().inverse() * world;
        let corners = [Vec3::ZERO, Vec3::X, Vec3::Y].map(|corner| clip.project_point3(corner));
        let reach = corners.iter().map(|at| at.x.abs().max(at.y.abs())).fold(0.0, f32::max);
        assert!((0.85..0.9).contains(&reach), "{reach} at scale {scale}, aspect {aspect}");
        assert!(corners.iter().all(|corner| (0.0..1.0).contains(&corner.z)));
    }
    staging::framing_camera(&Scene::default(), 1.0).check().unwrap();
}

#[test]
fn a_sun_is_added_to_the_dark_and_only_blinding_lights_are_dimmed() {
    let lit = |lux: &[f32]| {
        let mut scene = File::triangle().load().scene;
        for &lux in lux {
            scene.lights.insert(Light::sun(Vec3::NEG_Y, Vec3::ONE, lux));
        }
        staging::light(&mut scene);
        scene.lights.iter().map(|(_, light)| light.intensity).collect::<Vec<_>>()
    };
    assert_eq!(lit(&[]).len(), 1);
    assert_eq!(lit(&[1.0, 2.0]), [1.0, 2.0]);
    let dimmed = lit(&[8000.0, 2000.0]);
    assert!((dimmed[0] - PI).abs() < 1e-4 && (dimmed[1] - PI / 4.0).abs() < 1e-4, "{dimmed:?}");
}

#[test]
fn the_built_in_scene_has_exactly_the_objects_and_lights_asked_for() {
    const SUNS: usize = 2;
    for (objects, lights) in [(0, 0), (7, 3), (5000, 100)] {
        let scene = showcase::scene(objects, lights).unwrap();
        assert_eq!(
            (scene.objects.len(), scene.lights.len()),
            (objects as usize, lights as usize + SUNS)
        );
    }
}

#[test]
fn an_upright_mirror_stands_out_from_the_sky() {
    let pbr = json!({ "pbrMetallicRoughness": { "roughnessFactor": 0 } });
    let mirror = super::square(pbr, &[[255; 4]]).with("scenes/0/nodes", json!([0]));
    let folder = crate::Folder::new();
    folder.write("mirror.glb", mirror.glb());
    folder.run("mirror.glb --size 64x16 --effects none --out mirror.png").unwrap();
    let picture = folder.picture("mirror.png");
    for y in [5, 8, 11] {
        let [mirror, sky] = [32, 20].map(|x| picture[(x, y)][1]);
        assert!(mirror > sky + 20, "{mirror} against {sky} in row {y}");
    }
}
