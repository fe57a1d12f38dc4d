//! The demo's flags for a model's clips and its framing, and the colours that it gives a model.

use image::RgbImage;
use serde_json::json;

use super::{RGBW, unlit};
use crate::Folder;

/// The share of the picture that is pure red, which must keep off its edges.
#[track_caller]
fn red_share(picture: &RgbImage) -> f32 {
    let last = picture.width() - 1;
    let reds = picture.enumerate_pixels().filter(|(_, _, it)| it.0 == [255, 0, 0]);
    let reds: Vec<_> = reds.map(|(x, y, _)| [x, y]).collect();
    assert!(reds.as_flattened().iter().all(|&at| at != 0 && at != last), "it is cut off");
    reds.len() as f32 / picture.pixels().len() as f32
}

#[test]
fn clips_are_listed_and_chosen_and_the_model_is_framed_wherever_it_goes() {
    // The file's camera looks away. Each clip has its keys at the first frame and the third.
    let mut file = unlit(&RGBW[..1]).with("nodes/1/translation", json!([50, 0, 2]));
    let mut clip = |name: &str, path, values: [f32; 9]| {
        let (input, output) =
            (file.floats("SCALAR", &[0.0, 0.02, 1.0]), file.floats("VEC3", &values));
        json!({ "name": name, "samplers": [{ "input": input, "output": output }],
            "channels": [{ "sampler": 0, "target": { "node": 0, "path": path } }] })
    };
    let clips = json!([
        clip("Step", "translation", [0., 0., 0., 2., 0., 0., 2., 0., 0.]),
        clip("Fly", "translation", [0., 0., 0., 0., 900., 0., 0., 900., 0.]),
        clip("Vanish", "scale", [1., 1., 1., 0., 0., 0., 0., 0., 0.]),
    ]);
    let folder = Folder::new();
    folder.write("a.glb", file.with("animations", clips).glb());

    let listed = "0: \"Step\", 1.00 s\n1: \"Fly\", 1.00 s\n2: \"Vanish\", 1.00 s\n";
    assert_eq!(folder.run("a.glb --list-clips").unwrap(), listed);
    assert!(folder.run("a.glb --clip 3").unwrap_err().ends_with(listed));
    assert!(folder.run("--clip 0").unwrap_err().contains("SCENE"));
    assert_eq!(folder.files(), 1);

    for (flags, said, shares) in [
        ("", "--fit frames the model", 0.0..0.001),
        (" --fit", "clip 0: \"Step\"", 0.1..0.3),
        (" --fit --clip fly", "clip 1: \"Fly\"", 0.4..0.8),
        (" --fit --clip 2", "clip 2: \"Vanish\"", 0.0..0.001),
        (" --fit --clip none", "wrote", 0.4..0.8),
    ] {
        let out =
            folder.run(&format!("a.glb --validate --size 48x48 --effects none --frames 3{flags}"));
        let share = red_share(&folder.picture("framefuse-demo.png"));
        assert!(
            out.as_ref().unwrap().contains(said) && shares.contains(&share),
            "{flags}: {share}, {out:?}"
        );
    }
}

#[test]
fn unlit_colours_come_out_as_they_went_in_with_or_without_effects() {
    let folder = Folder::new();
    folder.write("a.glb", unlit(&[[255, 128, 32, 255], RGBW[0]]).glb());
    for effects in ["none", "all"] {
        folder.run(&format!("a.glb --validate --size 32x32 --effects {effects}")).unwrap();
        let picture = folder.picture("framefuse-demo.png");
        let found = [8, 24].map(|x| picture.get_pixel(x, 16).0);
        assert_eq!(found, [[255, 128, 32], [255, 0, 0]], "{effects}");
    }
}
