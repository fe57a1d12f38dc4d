//! The layer itself: its log, its counts, and what it says of the device.

use std::fs;
use std::path::Path;

use framefuse::ash::ext;
use framefuse::vk::{self, Handle, ObjectType};
use framefuse::{Device, Error, Feature, Renderer, Unavailable};
use framefuse_testkit::layer::{Arguments, Layer, Objects, Settings};

use crate::kit::*;
use crate::stream::{fill, logging};

#[test]
fn the_log_holds_each_submitted_command_with_its_arguments() {
    let layer = logging(Settings::default());
    let gpu = layer.gpu();
    let pipeline = integers(&[(0, "value")]).on(&gpu);
    let outcome = gpu.run(&mut Renderer::new(&gpu), |frame| fill(frame, &pipeline, 7));
    assert_eq!(outcome.flat::<u32>(0), 7);

    let calls = layer.take_calls();
    let [(submit, commands)] = &calls.submissions()[..] else { panic!("{calls:#?}") };
    assert_eq!((submit.family, submit.waits.len(), submit.signals[0].1), (0, 0, 1));
    let outline = commands.iter().filter_map(|call| match &call.arguments {
        Arguments::Barriers(barriers) => {
            let own = barriers.iter().find(|own| calls.name_of(own.resource) == Some("filled"))?;
            Some(format!("{:?}", own.layouts[1]))
        }
        Arguments::BeginRendering { colors, .. } => Some(format!("{colors} colour")),
        Arguments::Draw { count, instances, .. } => Some(format!("{count} x {instances}")),
        _ => call.function.starts_with("vkCmdCopy").then(|| call.function.into()),
    });
    assert_eq!(
        outline.collect::<Vec<_>>(),
        [
            "COLOR_ATTACHMENT_OPTIMAL",
            "1 colour",
            "3 x 1",
            "TRANSFER_SRC_OPTIMAL",
            "vkCmdCopyImageToBuffer"
        ]
    );

    layer.set_logging(false);
    layer.take_calls();
    gpu.run(&mut Renderer::new(&gpu), |frame| fill(frame, &pipeline, 8));
    assert_eq!((layer.take_calls().len(), layer.count("vkCmdDraw")), (0, 2));
}

#[test]
fn layers_on_different_threads_count_their_own_devices_alone() {
    let together = std::sync::Barrier::new(2);
    let run = |frames: u64| {
        let layer = Layer::new(Settings::default());
        let options = layer.device_options();
        together.wait();
        let gpu = framefuse_testkit::Gpu::with_options(&options);
        let (pipeline, mut renderer) = (integers(&[(0, "value")]).on(&gpu), Renderer::new(&gpu));
        (0..frames).for_each(|_| _ = gpu.run(&mut renderer, |frame| fill(frame, &pipeline, 1)));
        [layer.count("vkCreateDevice"), layer.count("vkCmdDraw")]
    };
    std::thread::scope(|scope| {
        let other = scope.spawn(|| run(5));
        assert_eq!([run(2), other.join().unwrap()], [[1, 2], [1, 5]]);
    });
}

#[test]
fn objects_and_bytes_are_counted_until_the_device_is_gone() {
    let layer = Layer::new(Settings::default());
    let gpu = layer.gpu();
    let before = layer.live_bytes();
    let info = vk::MemoryAllocateInfo::default().allocation_size(4096);
    // SAFETY: every device has a memory type 0, and nothing is bound to the memory.
    #[allow(unsafe_code, reason = "the engine's allocator hides the size")]
    unsafe {
        let memory = gpu.raw().allocate_memory(&info, None).unwrap();
        assert!(!memory.is_null());
        assert_eq!(layer.live_bytes(), before + 4096);
        gpu.raw().free_memory(memory, None);
    }
    assert_eq!(layer.live_bytes(), before);

    let (pipeline, mut renderer) = (integers(&[(0, "value")]).on(&gpu), Renderer::new(&gpu));
    gpu.run(&mut renderer, |frame| fill(frame, &pipeline, 1));
    let live = layer.live_objects();
    for kind in
        [ObjectType::INSTANCE, ObjectType::DEVICE, ObjectType::IMAGE, ObjectType::COMMAND_BUFFER]
    {
        assert_eq!(live[&kind], 1, "{kind:?}");
    }
    drop((pipeline, renderer, gpu));
    assert_eq!((layer.live_objects(), layer.live_bytes()), (Default::default(), 0));
    assert_eq!(layer.objects()[&ObjectType::IMAGE], Objects { created: 1, destroyed: 1 });
}

#[test]
fn a_device_below_vulkan_1_3_is_refused_with_its_version() {
    let layer =
        Layer::new(Settings { api_version: Some(vk::API_VERSION_1_2), ..Settings::default() });
    let error = Device::new(&layer.device_options()).unwrap_err();
    assert!(
        matches!(error, Error::Unavailable(Unavailable::Version { major: 1, minor: 2, .. })),
        "{error}"
    );
    assert_eq!((layer.count("vkCreateDevice"), layer.live_objects()), (0, Default::default()));
}

#[test]
fn a_hidden_extension_takes_its_feature_away_and_no_other() {
    let features = |hidden_extensions| {
        Layer::new(Settings { hidden_extensions, ..Settings::default() })
            .gpu()
            .capabilities()
            .features
    };
    let all = features(vec![]);
    assert_eq!(
        features(vec![ext::post_depth_coverage::NAME]),
        all.without(Feature::PostDepthCoverage)
    );
}

#[test]
#[should_panic = "the layer does not know vkCreateImages"]
fn a_misspelt_function_is_not_counted_as_zero() {
    Layer::new(Settings::default()).count("vkCreateImages");
}

/// A function that the layer lacks would go uncounted, and would never be made to fail.
#[test]
fn the_layer_knows_each_command_and_each_fallible_function_of_the_engine() {
    fn sources(path: &Path) -> String {
        match fs::read_dir(path) {
            Ok(entries) => entries.map(|entry| sources(&entry.unwrap().path())).collect(),
            Err(_) => fs::read_to_string(path).unwrap_or_default(),
        }
    }
    let plain = |name: &str| {
        let name = name.replace('_', "").to_lowercase();
        ["khr", "ext", "nv"].iter().fold(&*name, |name, end| name.trim_end_matches(end)).to_owned()
    };
    let known: Vec<_> = Layer::new(Settings::default()).counts().into_keys().map(plain).collect();
    let source = sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    // Errors name the function that failed.
    let used = [(".cmd_", "vkcmd_"), ("\"vk", "vk")].into_iter().flat_map(|(start, prefix)| {
        let name =
            |rest: &str| rest.chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect();
        source.split(start).skip(1).map(name).map(move |name: String| format!("{prefix}{name}"))
    });
    let (found, mut missing): (Vec<_>, Vec<_>) =
        used.partition(|name| known.contains(&plain(name)));
    // The loader answers these itself.
    missing.retain(|name| !name.starts_with("vkEnumerateInstance"));
    assert!(found.len() > 50 && missing.is_empty(), "add {missing:?} to tools/layer");
}
