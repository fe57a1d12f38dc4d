//! `framefuse-demo`, run as its users run it.

mod gltf_pixels;
mod reference;

use std::collections::HashSet;
use std::fs;
use std::process::Command;

use framefuse::Feature;
use framefuse_testkit::Gpu;
use image::RgbImage;
use serde_json::{Value, json};
use tempfile::TempDir;

/// An empty folder to run the demo in.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// What the demo printed if it succeeded, and otherwise its complaint.
    fn run(&self, flags: &str) -> Result<String, String> {
        let mut demo = Command::new(env!("CARGO_BIN_EXE_framefuse-demo"));
        demo.env("DISPLAY", "");
        let output = demo.args(flags.split(' ')).current_dir(&self.0).output().unwrap();
        let [out, error] =
            [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
        match output.status.code() {
            Some(0) => Ok(out),
            Some(1 | 2) if error.starts_with("error: ") => Err(error),
            _ => panic!("{flags}: {}\n{error}", output.status),
        }
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    fn picture(&self, name: &str) -> RgbImage {
        image::load_from_memory(&self.read(name)).unwrap().into_rgb8()
    }

    fn files(&self) -> usize {
        fs::read_dir(&self.0).unwrap().count()
    }
}

#[test]
fn the_built_in_scene_is_the_same_merged_unmerged_and_on_threads() {
    let folder = Folder::new();
    let scene = "--validate --size 96x54 --objects 100 --lights 12 --effects none";
    let said = folder.run(&format!("{scene} --report plan.json")).unwrap();
    let apart = "--no-merge --threads 3 --frames 2 --out apart.png --report plan.txt";
    let said_apart = folder.run(&format!("{scene} {apart}")).unwrap();

    assert!(said.contains("framefuse-demo.png"), "{said}");
    let picture = folder.picture("framefuse-demo.png");
    assert_eq!(picture.dimensions(), (96, 54));
    assert!(picture.pixels().collect::<HashSet<_>>().len() > 1000);
    assert!(picture == folder.picture("apart.png"));

    // The 98 objects in view, 22 decals of which one adds metal, and two full-screen passes.
    assert!(said_apart.contains("123 draws, recorded on 3 threads"), "{said_apart}");
    let table = |said: &str| -> Vec<String> {
        let rows = said.lines().skip_while(|line| !line.contains("not a measurement")).skip(2);
        rows.take(4).map(|row| row.split_whitespace().collect::<Vec<_>>().join(" ")).collect()
    };
    assert_eq!(table(&said), table(&said_apart));
    if Gpu::new().merges_with(Feature::DepthLocalRead) {
        let rows = ["scopes 1 5", "loaded 0 145152", "stored 20736 207360", "sampled 0 103680"];
        assert_eq!(table(&said), rows);
    }

    let plan: Value = serde_json::from_slice(&folder.read("plan.json")).unwrap();
    assert!(plan.to_string().contains("tone mapping"));
    assert!(String::from_utf8(folder.read("plan.txt")).unwrap().contains("step 4, scope"));
    assert_eq!(folder.files(), 4);
}

#[test]
fn every_effect_with_msaa_is_the_same_merged_and_unmerged() {
    let folder = Folder::new();
    let scene =
        "--validate --size 96x54 --objects 100 --lights 12 --effects all --msaa 4 --frames 2";
    let said = folder.run(scene).unwrap();
    folder.run(&format!("{scene} --no-merge --threads 3 --out apart.png")).unwrap();
    for pass in ["shadows 0", "light culling", "edges", "ssao", "taa", "bloom"] {
        assert!(said.contains(&format!("\"{pass}\"")), "{said}");
    }
    assert!(folder.picture("framefuse-demo.png") == folder.picture("apart.png"));
}

#[test]
fn the_report_is_written_as_a_page_and_as_a_graph() {
    let folder = Folder::new();
    for (name, start, end) in
        [("plan.html", "<!DOCTYPE html>", "</html>"), ("plan.dot", "digraph frame {", "}")]
    {
        let scene = "--validate --size 16x9 --objects 10 --effects bloom";
        let said = folder.run(&format!("{scene} --report {name}")).unwrap();
        assert!(said.contains(name), "{said}");
        let report = String::from_utf8(folder.read(name)).unwrap();
        assert!(report.starts_with(start) && report.trim_end().ends_with(end), "{report}");
        for word in ["g-buffer", "bloom down 0", "tone mapping", "albedo"] {
            assert!(report.contains(word), "no {word} in {report}");
        }
    }
}

#[test]
fn a_model_is_framed_and_lit_wherever_it_is() {
    let folder = Folder::new();
    let corners = [-1.0_f32, -1.0, 0.0, 1.0, -1.0, 0.0, 0.0, 1.0, 0.0];
    folder.write("corners.bin", corners.map(f32::to_le_bytes).concat());
    let model = json!({
        "asset": { "version": "2.0" },
        "scenes": [{ "nodes": [0] }],
        "nodes": [{ "mesh": 0, "translation": [900, -70, 40] }],
        "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 }, "material": 0 }] }],
        "materials": [{ "pbrMetallicRoughness": { "baseColorFactor": [1, 0, 0, 1], "metallicFactor": 0 } }],
        "accessors": [{ "bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3" }],
        "bufferViews": [{ "buffer": 0, "byteLength": 36 }],
        "buffers": [{ "uri": "corners.bin", "byteLength": 36 }],
    });
    folder.write("model.gltf", model.to_string());
    folder.run("model.gltf --validate --size 32x32 --frames 1 --lights 2 --out model.png").unwrap();

    let picture = folder.picture("model.png");
    let is_red = |x, y| matches!(picture[(x, y)].0, [150..=255, 0..60, 0..60]);
    assert!(is_red(16, 16), "{:?}", picture[(16, 16)]);
    assert!((0..32).all(|n| !(is_red(n, 0) || is_red(n, 31) || is_red(0, n) || is_red(31, n))));
}

/// A Radiance file's header.
fn radiance(width: u32, height: u32) -> Vec<u8> {
    format!("#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y {height} +X {width}\n").into_bytes()
}

#[test]
fn a_panorama_takes_the_place_of_the_sky_and_is_exposed() {
    let folder = Folder::new();
    // A green of 128 / 256 * 2^(130 - 128), which is 2.
    folder.write("green.hdr", [radiance(4, 2), [0, 128, 0, 130].repeat(8)].concat());
    let scene = "--validate --size 8x8 --objects 0 --effects none";
    folder.run(&format!("{scene} --environment green.hdr --exposure 0.25")).unwrap();
    let picture = folder.picture("framefuse-demo.png");
    assert!(picture.pixels().all(|it| matches!(it.0, [0, 187..=188, 0])), "{picture:?}");
}

#[test]
fn a_bad_panorama_or_exposure_is_named() {
    let folder = Folder::new();
    for (bytes, cause) in [
        (Vec::new(), "not a Radiance .hdr file"),
        (b"a picture of the sky".to_vec(), "not a Radiance .hdr file"),
        (radiance(4, 4), "twice as wide"),
        (radiance(0, 0), "twice as wide"),
        (radiance(40_000, 20_000), "the limit is 8192"),
        (radiance(4, 2), "cut short"),
        ([radiance(16, 8), vec![2, 2, 0, 16, 255, 1]].concat(), "damaged"),
    ] {
        folder.write("sky.hdr", bytes);
        let error = folder.run("--environment sky.hdr").unwrap_err();
        assert!(error.contains("cannot load sky.hdr") && error.contains(cause), "{error}");
    }
    assert!(folder.run("--environment absent.hdr").unwrap_err().contains("absent.hdr"));
    assert!(folder.run("--environment .").unwrap_err().contains("not a regular file"));
    for factor in ["0", "-1", "nan", "inf", "bright"] {
        assert!(folder.run(&format!("--exposure {factor}")).unwrap_err().contains("give a factor"));
    }
}

#[test]
fn mistakes_are_named_and_leave_every_file_as_it_was() {
    let folder = Folder::new();
    folder.write("framefuse-demo.png", "precious");
    folder.write("cut.json", "{\"asset\":");
    fs::create_dir(folder.0.path().join("folder.png")).unwrap();
    for (flags, cause) in [
        ("--size 0x0", "from 1 to 16384"),
        ("--size 1280", "such as 1280x720"),
        ("--size 99999999999x1", "from 1 to 16384"),
        ("--frames 0", "--frames"),
        ("--threads 65", "1..=64"),
        ("--objects -1", "--objects"),
        ("--lights many", "--lights"),
        ("--effects sparkle", "no effect \"sparkle\""),
        ("--msaa 3", "1 or 4"),
        ("--show sparkle", "albedo, normal"),
        ("--out picture.jpg", "end in .png"),
        ("--out folder.png", "not a regular file"),
        ("--report plan.pdf", ".txt or .json"),
        ("--report absent/plan.txt", "there is no folder"),
        ("--profile capture.txt", "end in .puffin"),
        ("--profile absent/capture.puffin", "there is no folder"),
        ("--profile-server=0", "a port from 1"),
        ("--profile-server=model.glb", "such as 127.0.0.1:8585"),
        ("--profile-server absent.glb", "cannot load absent.glb"),
        ("absent.glb", "absent.glb"),
        ("cut.json", "not a glTF 2.0 file"),
        ("cut.json --report ./cut.json", "it is the scene"),
    ] {
        let error = folder.run(flags).unwrap_err();
        assert!(error.contains(cause), "{flags}: {error}");
    }
    assert_eq!((&folder.read("framefuse-demo.png")[..], folder.files()), (&b"precious"[..], 3));
}

#[test]
fn the_probe_asks_for_local_read_and_writes_nothing() {
    let folder = Folder::new();
    let outcome = folder.run("--probe --validate");
    assert_eq!(outcome.is_ok(), Gpu::new().has(Feature::LocalRead), "{outcome:?}");
    assert!(outcome.err().is_none_or(|error| error.contains("no local read")));
    assert_eq!(folder.files(), 0);
}
