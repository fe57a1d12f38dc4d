//! The `deferred` and `scene` workloads: the demo's scene with every effect, prepared anew in each
//! frame. In the latter, every object moves.

use anyhow::{Result, ensure};
use framefuse::vk::Format;
use framefuse::{Device, Frame, Image, ImageDesc, Renderer, RendererOptions};
use framefuse_passes::{DeferredRenderer, Id, Object, Scene, Settings};
use framefuse_samples::showcase;

use super::{Workload, read};

pub(super) struct Deferred {
    scene: Scene,
    deferred: DeferredRenderer,
    picture: Image,
    movers: Vec<Id<Object>>,
    /// How far they rise in the next frame.
    step: f32,
}

impl Deferred {
    pub fn new(device: &Device) -> Result<Self> {
        Self::of(device, showcase::scene(showcase::DEFAULT_OBJECTS, showcase::DEFAULT_LIGHTS)?)
    }

    pub fn moving(device: &Device, objects: u32) -> Result<Self> {
        let still = Self::of(device, showcase::scene(objects, showcase::DEFAULT_LIGHTS)?)?;
        Ok(Self { movers: still.scene.objects.iter().map(|(id, _)| id).collect(), ..still })
    }

    fn of(device: &Device, scene: Scene) -> Result<Self> {
        Ok(Self {
            scene,
            movers: Vec::new(),
            step: 0.01,
            deferred: DeferredRenderer::new(device, Settings::all_effects())?,
            // The cost of recording does not depend on the size, and that of drawing does.
            picture: device
                .create_image("picture", ImageDesc::new(Format::R8G8B8A8_SRGB, [160, 90]))?,
        })
    }

    fn first_picture(&self, device: &Device, options: RendererOptions) -> Result<Vec<u32>> {
        let (mut workload, mut renderer) =
            (Self::of(device, self.scene.clone())?, Renderer::with_options(device, options));
        let mut frame = renderer.begin_frame()?;
        workload.declare(&mut frame)?;
        frame.submit()?;
        read(device, &workload.picture)
    }
}

impl Workload for Deferred {
    fn declare<'a>(&'a mut self, frame: &mut Frame<'a>) -> Result<()> {
        for &id in &self.movers {
            if let Some(object) = self.scene.objects.get_mut(id) {
                object.transform.w_axis.y += self.step;
            }
        }
        self.step = -self.step;
        self.deferred.prepare(&self.scene, &showcase::camera())?;
        let picture = frame.import_image("picture", &self.picture);
        self.deferred.add_to(frame, picture)?;
        Ok(())
    }

    /// TAA makes each frame depend on all before it, so first frames are compared.
    fn check(&self, renderer: &mut Renderer) -> Result<()> {
        let device = renderer.device();
        let reference = self.first_picture(device, RendererOptions::REFERENCE)?;
        ensure!(
            self.first_picture(device, *renderer.options())? == reference,
            "it differs from the reference"
        );
        let last = read(device, &self.picture)?;
        ensure!(last.iter().any(|&pixel| pixel != last[0]), "the picture is blank");
        Ok(())
    }
}
