//! A saved pipeline cache. Each is lavapipe's, which adds nothing to Vulkan's own header.

#![allow(unsafe_code, reason = "loading is unsafe")]

use std::fs;

use framefuse_testkit::Gpu;
use framefuse_testkit::layer::{Layer, Settings};

/// `saved`, as its release would have written it for the driver of `gpu`. Drivers are updated, and
/// the engine rightly ignores what another version wrote.
fn for_this_driver(saved: &[u8], gpu: &Gpu) -> Vec<u8> {
    let hash = |file: &[u8]| {
        let step = |hash: u64, byte: &u8| (hash ^ u64::from(*byte)).wrapping_mul(0x100_0000_01b3);
        file[16..].iter().fold(0xcbf2_9ce4_8422_2325, step).to_le_bytes()
    };
    assert_eq!((&saved[..8], &saved[8..16], saved.len()), (&b"FFPIPE01"[..], &hash(saved)[..], 52));

    // SAFETY: the physical device is that instance's.
    let own =
        unsafe { gpu.raw_instance().get_physical_device_properties(gpu.raw_physical_device()) };
    let mut file = saved.to_vec();
    file[16..20].copy_from_slice(&own.driver_version.to_le_bytes());
    file[28..32].copy_from_slice(&own.vendor_id.to_le_bytes());
    file[32..36].copy_from_slice(&own.device_id.to_le_bytes());
    file[36..52].copy_from_slice(&own.pipeline_cache_uuid);
    let hash = hash(&file);
    file[8..16].copy_from_slice(&hash);
    file
}

#[test]
fn a_saved_cache_reaches_the_driver() {
    for release in crate::releases() {
        let layer = Layer::new(Settings::default());
        let gpu = layer.gpu();
        let saved = fs::read(release.join("pipeline-cache.bin")).unwrap();
        let own = for_this_driver(&saved, &gpu);
        // SAFETY: the driver gets only a header that is right for it, which is an empty cache.
        let load = |file: &[u8]| unsafe { gpu.load_pipeline_cache(file) }.unwrap();
        assert!(load(&own), "{release:?}");
        assert_eq!(layer.count("vkMergePipelineCaches"), 1);
        assert_eq!(load(&saved), saved == own);
    }
}
