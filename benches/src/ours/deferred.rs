//! The `deferred` workload: the demo's scene with every effect, prepared anew in each frame.

use anyhow::{Result, ensure};
use framefuse::vk::Format;
use framefuse::{Device, Frame, Image, ImageDesc, Renderer, RendererOptions};
use framefuse_passes::{DeferredRenderer, Scene, Settings};
use framefuse_samples::showcase;

use super::{Workload, read};

pub(super) struct Deferred {
    scene: Scene,
    deferred: DeferredRenderer,
    picture: Image,
}

impl Deferred {
    pub fn new(device: &Device) -> Result<Self> {
        Ok(Self {
            scene: showcase::scene(showcase::DEFAULT_OBJECTS, showcase::DEFAULT_LIGHTS)?,
            deferred: DeferredRenderer::new(device, Settings::all_effects())?,
            // The cost of recording does not depend on the size, and that of drawing does.
            picture: device
                .create_image("picture", ImageDesc::new(Format::R8G8B8A8_SRGB, [160, 90]))?,
        })
    }

    fn first_picture(device: &Device, options: RendererOptions) -> Result<Vec<u32>> {
        let (mut workload, mut renderer) =
            (Self::new(device)?, Renderer::with_options(device, options));
        let mut frame = renderer.begin_frame()?;
        workload.declare(&mut frame)?;
        frame.submit()?;
        read(device, &workload.picture)
    }
}

impl Workload for Deferred {
    fn declare<'a>(&'a mut self, frame: &mut Frame<'a>) -> Result<()> {
        self.deferred.prepare(&self.scene, &showcase::camera())?;
        let picture = frame.import_image("picture", &self.picture);
        self.deferred.add_to(frame, picture)?;
        Ok(())
    }

    /// TAA makes each frame depend on all before it, so first frames are compared.
    fn check(&self, renderer: &mut Renderer) -> Result<()> {
        let device = renderer.device();
        let reference = Self::first_picture(device, RendererOptions::REFERENCE)?;
        ensure!(
            Self::first_picture(device, *renderer.options())? == reference,
            "it differs from the reference"
        );
        let last = read(device, &self.picture)?;
        ensure!(last.iter().any(|&pixel| pixel != last[0]), "the picture is blank");
        Ok(())
    }
}
