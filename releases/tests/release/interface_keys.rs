//! `PassInterface::key`, under which hosts store their pipelines from run to run.

use std::fs;

use framefuse::vk::Format;
use framefuse::{Feature, Frame, ImageDesc, Renderer};
use framefuse_testkit::Gpu;

/// Passes that between them set every field of a key.
fn declare(frame: &mut Frame<'_>, merged: bool) {
    let desc = |format| ImageDesc::new(format, [8, 8]);
    let albedo = frame.image("albedo", desc(Format::R8G8B8A8_SRGB));
    let light = frame.image("light", desc(Format::R16G16B16A16_SFLOAT));
    let depth = frame.image("depth", desc(Format::D32_SFLOAT_S8_UINT));
    let [fill, shade] = if merged { ["merged-fill", "merged-shade"] } else { ["fill", "shade"] };
    frame.raster(fill).color(0, albedo).depth(depth).clear(depth, framefuse::ClearValue::Zero);
    (frame.raster(shade).input(2, albedo).input(0, depth.depth()).input(1, depth.stencil()))
        .color(0, light)
        .side_effects();

    let color = frame.image("color", desc(Format::R8G8B8A8_UNORM).with_samples(4));
    let coverage = frame.image("coverage", desc(Format::R8_UINT).with_samples(4));
    frame.raster("coverage").color(0, color).coverage(2, coverage).side_effects();
    let eyes = frame.image("eyes", desc(Format::R32_UINT).with_layers(3));
    frame.raster("views").color(1, eyes).views(0b101).side_effects();
}

#[test]
fn keys_keep_their_bytes() {
    let gpu = Gpu::new();
    let mut keys = Vec::new();
    for merged in [false, gpu.has(Feature::DepthLocalRead)] {
        let mut renderer = Renderer::new(&gpu);
        renderer.options_mut().compile.merge = merged;
        let mut frame = renderer.begin_frame().unwrap();
        declare(&mut frame, merged);
        frame.prepare().unwrap();
        keys.extend(renderer.interfaces().map(|(name, interface)| {
            format!("{name} {}", interface.key().map(|byte| format!("{byte:02x}")).concat())
        }));
    }
    assert_eq!(keys.len(), 8);
    for release in crate::releases() {
        let stored = fs::read_to_string(release.join("interface-keys.txt")).unwrap();
        for key in &keys {
            assert!(stored.lines().any(|line| line == key), "{release:?} has no\n{key}");
        }
    }
}
