//! Fog of your own inside the deferred renderer. It joins the renderer's scope.

use framefuse::vk::Format;
use framefuse::{
    Blend, Device, DeviceOptions, Feature, ImageDesc, RasterPipelineDesc, Renderer, Shader,
};
use framefuse_passes::{DeferredRenderer, Settings, Stage};
use framefuse_samples::showcase;

fn main() -> anyhow::Result<()> {
    let device = Device::new(&DeviceOptions::default())?;
    let fog = Shader::from_bytes(include_bytes!("shaders/fog.frag.spv"))?;
    let fog = device.create_raster_pipeline(
        RasterPipelineDesc::fullscreen("fog", &fog).blend(0, Blend::ALPHA),
    )?;
    let mut deferred = DeferredRenderer::new(&device, Settings::default())?;
    deferred.prepare(&showcase::scene(100, 4)?, &showcase::camera())?;

    let mut renderer = Renderer::new(&device);
    let mut frame = renderer.begin_frame()?;
    let picture = frame.image("picture", ImageDesc::new(Format::R8G8B8A8_SRGB, [320, 180]));
    deferred.add_with(&mut frame, picture, |frame, hook| {
        if hook.stage == Stage::AfterLighting {
            let pass = frame.raster("fog").input(0, hook.gbuffer.depth).color(0, hook.light);
            pass.fullscreen(&fog, &[0.0, 0.5 * hook.view.exposure(), 0.0, 0.004]);
        }
        Ok(())
    })?;
    let readback = frame.read_image(picture);
    frame.submit()?;

    let (pixels, plan) = (readback.wait()?, renderer.plan().expect("a frame has run"));
    println!("{plan}");
    assert!(
        pixels[1] > 128 && pixels[1] / 2 > pixels[0].max(pixels[2]),
        "the sky is lost in green fog"
    );
    let merges =
        [Feature::DepthLocalRead, Feature::Subpasses].map(|own| device.capabilities().has(own));
    assert_eq!(plan.scopes().count() == 1, merges.contains(&true));
    if let Some(path) = std::env::args_os().nth(1) {
        image::save_buffer(path, pixels, 320, 180, image::ColorType::Rgba8)?;
    }
    Ok(())
}
