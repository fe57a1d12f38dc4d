//! What puffin's own client and reader, and a debugger, are told.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::net::TcpListener;

use framefuse::vk::Format;
use framefuse::{Device, ImageDesc, Renderer};
use framefuse_gltf::Model;
use framefuse_passes::{DeferredRenderer, Settings};
use framefuse_testkit::layer::{self, Arguments, Layer};
use puffin::{FrameView, Reader, Stream};

use crate::desktop::Desktop;
use crate::kit::Folder;

const SCENE: &str = "red.gltf --size 32x32 --threads 2";
const PASSES: [&str; 3] = ["g-buffer", "lighting", "tone mapping"];

/// For each thread, each scope's name after those of the scopes around it.
fn scopes(view: &FrameView) -> BTreeMap<String, BTreeSet<String>> {
    fn walk(view: &FrameView, stream: &Stream, offset: u64, outer: &str) -> Vec<String> {
        let paths = Reader::with_offset(stream, offset).unwrap().flat_map(|scope| {
            let scope = scope.unwrap();
            let name = view.scope_collection().fetch_by_id(&scope.id).expect("a name").name();
            let path = format!("{outer}/{name}");
            walk(view, stream, scope.child_begin_position, &path).into_iter().chain([path])
        });
        paths.collect()
    }
    let mut threads = BTreeMap::<_, BTreeSet<_>>::new();
    for frame in view.all_uniq() {
        for (thread, info) in &frame.unpacked().unwrap().thread_streams {
            threads.entry(thread.name.clone()).or_default().extend(walk(view, &info.stream, 0, ""));
        }
    }
    threads
}

/// The first thing that a profile should show, and does not.
fn lack(view: &FrameView) -> Option<String> {
    let threads = scopes(view);
    let has = |outer: &str, name: &str| {
        let fits = |path: &String| path.contains(outer) && path.ends_with(&format!("/{name}"));
        threads.values().flatten().any(fits)
    };
    let is_timed = |pass| threads.get("GPU").into_iter().flatten().any(|step| step.contains(pass));
    let phases = ["validate", "dependencies", "cull", "schedule", "barriers", "memory"];
    let phase = phases.into_iter().find(|phase| !has("/compile/", phase));
    let pass = PASSES.into_iter().find(|&pass| !has("/worker/", pass) || !is_timed(pass));
    phase.or(pass).map(|name| format!("no {name} in {threads:#?}"))
}

#[test]
fn a_capture_of_one_frame_shows_the_compiler_each_pass_and_the_gpu() {
    let (desktop, folder) = (Desktop::new(), Folder::new());
    for (display, pass) in [(&*desktop.name, "overlay"), ("", "lighting")] {
        let flags = format!("{SCENE} --frames 1 --profile one.puffin");
        let said = folder.start(display, &flags).end(0);
        let view = FrameView::read(&mut File::open(folder.path("one.puffin")).unwrap()).unwrap();
        assert_eq!(lack(&view), None);
        assert!(scopes(&view)["GPU"].iter().any(|step| step.contains(pass)));
        assert_eq!(said.contains("frames shown: 1\n"), !display.is_empty(), "{said}");
        assert_eq!(folder.path("framefuse-demo.png").exists(), display.is_empty());
    }
}

#[test]
fn a_client_that_comes_late_is_served_the_same() {
    let (desktop, folder) = (Desktop::new(), Folder::new());
    for display in [&*desktop.name, ""] {
        let taken = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = taken.local_addr().unwrap();
        let flags = format!("{SCENE} --profile-server={}", address.port());
        assert!(folder.start(display, &flags).end(1).contains("cannot serve the profile"));
        drop(taken);

        let mut demo = folder.start(display, &flags);
        demo.wait_to_say(&format!("--url {address}"));
        let window = (!display.is_empty()).then(|| desktop.find_window());
        if let Some(window) = &window {
            demo.wait_for("a frame", |_| window.picture().iter().find(|&&code| code > 0).copied());
        }
        let client = puffin_http::Client::new(address.to_string());
        demo.wait_for("the whole profile", |_| lack(&client.frame_view()).is_none().then_some(()));
        // With no window, the client's leaving ends it.
        drop(client);
        window.into_iter().for_each(|window| window.close());
        demo.end(0);
    }
}

#[test]
fn timestamps_are_written_only_on_demand_and_debuggers_get_names() {
    let layer = Layer::new(layer::Settings { log: true, ..Default::default() });
    check_timestamps_and_names(&layer, &layer.gpu());
}

/// Validation turns names on by itself, so only a device without it shows that the option does.
#[test]
fn debuggers_get_names_on_request() {
    let layer = Layer::new(layer::Settings { log: true, ..Default::default() });
    let mut options = layer.device_options();
    (options.validation, options.debug_names) = (false, true);
    check_timestamps_and_names(&layer, &Device::new(&options).unwrap());
}

fn check_timestamps_and_names(layer: &Layer, device: &Device) {
    let mut scene = framefuse_passes::Scene::default();
    let model = Model::load(Folder::new().path("red.gltf")).unwrap().add_to(&mut scene);
    let mut deferred = DeferredRenderer::new(device, Settings::default()).unwrap();
    let picture = ImageDesc::new(Format::R8G8B8A8_SRGB, [8, 8]);
    let picture = device.create_image("picture", picture).unwrap();
    let mut renderer = Renderer::new(device);
    let mut query_calls = |gpu_timing| {
        renderer.options_mut().gpu_timing = gpu_timing;
        deferred.prepare(&scene, &model.camera().unwrap()).unwrap();
        let mut frame = renderer.begin_frame().unwrap();
        let target = frame.import_image("picture", &picture);
        deferred.add_to(&mut frame, target).unwrap();
        frame.submit().unwrap();
        device.wait().unwrap();
        let steps = renderer.poll_gpu_times().unwrap().len() as u64;
        let is_query = |name: &str| name.contains("Query") || name.contains("Timestamp");
        let counts = layer.counts().into_iter().filter(|(name, _)| is_query(name));
        (counts.map(|(_, count)| count).sum::<u64>(), steps)
    };
    assert_eq!(query_calls(false), (0, 0));

    let calls = layer.take_calls();
    let mut names = BTreeSet::new();
    for arguments in calls.arguments() {
        match arguments {
            Arguments::Resource { handle, .. } => assert!(calls.name_of(*handle).is_some()),
            Arguments::Name { name, .. } | Arguments::Label(name) => _ = names.insert(&**name),
            _ => {}
        }
    }
    for object in ["picture", "albedo", "depth", "material", "tone mapping"] {
        assert!(names.contains(object), "no {object} in {names:?}");
    }
    for pass in PASSES {
        assert!(calls.arguments().any(|own| *own == Arguments::Label(pass.into())), "{pass}");
    }

    let (_, steps) = query_calls(true);
    assert!(steps > 0 && layer.count("vkCmdWriteTimestamp2") == 2 * steps);
}
