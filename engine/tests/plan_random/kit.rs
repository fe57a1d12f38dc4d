//! The devices that frames are compiled for.

use framefuse::{Capabilities, CompileOptions, Feature, Graph, Plan};
use framefuse_testkit::random::RandomFrame;

pub fn desktop(change: impl FnOnce(&mut Capabilities)) -> Capabilities {
    let mut capabilities = Capabilities::desktop();
    change(&mut capabilities);
    capabilities
}

pub fn without(features: &[Feature]) -> Capabilities {
    desktop(|device| {
        device.features =
            device.features.without(features.iter().copied().collect::<framefuse::Features>())
    })
}

pub fn with(feature: Feature) -> Capabilities {
    desktop(|device| device.features = device.features.with(feature))
}

/// A device that makes up for these features with render pass objects.
pub fn subpasses_for(features: &[Feature]) -> Capabilities {
    let mut capabilities = without(features);
    capabilities.features = capabilities.features.with(Feature::Subpasses);
    capabilities
}

/// The devices that differ in what may merge.
pub fn merging_devices() -> [(&'static str, Capabilities); 5] {
    [
        ("desktop", Capabilities::desktop()),
        ("128-bit tiler", Capabilities::tiler()),
        ("four attachments", desktop(|device| device.max_color_attachments = 4)),
        ("no local read", without(&[Feature::LocalRead])),
        (
            "no depth or MSAA local read",
            without(&[Feature::DepthLocalRead, Feature::MultisampleLocalRead]),
        ),
    ]
}

#[track_caller]
pub fn compile(
    frame: &RandomFrame,
    graph: &Graph,
    capabilities: &Capabilities,
    options: &CompileOptions,
) -> Plan {
    graph.compile(capabilities, options).unwrap_or_else(|error| panic!("{error}\n{frame}"))
}

pub fn percent(count: usize, total: usize) -> f64 {
    100.0 * count as f64 / total as f64
}
