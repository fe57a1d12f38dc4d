//! Cascaded shadow maps for the sun.

use framefuse::vk::{CompareOp, Format};
use framefuse::{ClearValue, Device, Frame, ImageDesc, RasterPipelineDesc};

use super::TRANSFORMS_BINDING;
use super::cascades::Cascades;
use super::mesh_pipelines::MeshPipelines;
use super::solids::{Purpose, Solids};
use crate::error::Result;
use crate::gpu::{GpuScene, View};
use crate::settings::{MAX_CASCADES, Shadows};
use crate::shaders::Shaders;

const NAMES: [&str; MAX_CASCADES as usize] = ["shadows 0", "shadows 1", "shadows 2", "shadows 3"];

/// Pushes casters from the sun by as far as their depth can change under the filter.
const SLOPE_BIAS: f32 = -2.0;

/// Draws the opaque and alpha-masked objects as the brightest sun sees them.
#[derive(Debug)]
pub struct ShadowPass {
    solids: Solids,
}

impl ShadowPass {
    constructor!();

    pub(crate) fn with_shaders(device: &Device, shaders: &Shaders) -> Result<Self> {
        let finish =
            |desc: RasterPipelineDesc| desc.depth(CompareOp::GREATER).depth_bias(0.0, SLOPE_BIAS);
        let pipelines =
            |name, fragment| MeshPipelines::new(device, shaders, name, "shadow", fragment, finish);
        let masked = pipelines("masked shadows", Some("shadow_masked.frag"))?;
        Ok(Self { solids: Solids::new([pipelines("shadows", None)?, masked]) })
    }

    /// Lists the draws, after a [`GpuScene::update`]. It does nothing if objects have only moved.
    ///
    /// # Errors
    /// If a pipeline cannot be made.
    pub fn prepare(&mut self, scene: &GpuScene) -> Result<()> {
        self.arrange(scene)?;
        self.solids.list_all(scene)
    }

    /// Prepares for `add_culled` alone.
    pub(crate) fn arrange(&mut self, scene: &GpuScene) -> Result<()> {
        self.solids.group(scene, Purpose::Shadows)
    }

    /// Declares a pass for each cascade, named `shadows 0` and so on, and sets [`View::shadow_maps`]
    /// for later passes. With no sun or no object there is no pass.
    ///
    /// # Errors
    /// If the settings are unusable, or it is not prepared for the scene of `view`.
    pub fn add_to<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        view: &mut View,
        settings: &Shadows,
    ) -> Result<()> {
        self.add_culled(frame, view, settings, None, false)
    }

    /// With a scene, each cascade gets only the objects that reach it. Maps that only the engine's own
    /// passes see take 16 bits if those will do.
    pub(crate) fn add_culled<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        view: &mut View,
        settings: &Shadows,
        scene: Option<&GpuScene>,
        is_private: bool,
    ) -> Result<()> {
        const WHAT: &str = "the shadow pass";
        settings.check()?;
        self.solids.check(view, WHAT)?;
        let Some((sun, bounds)) = view.sun.zip(view.bounds) else { return Ok(()) };
        let bounds = [bounds, view.casters.unwrap_or(bounds)];
        let mut cascades = Cascades::new(&view.camera, view.aspect(), sun, bounds, settings);
        let is_short = is_private && cascades.shorten();
        let format = if is_short { Format::D16_UNORM } else { Format::D32_SFLOAT };
        let desc = ImageDesc::new(format, [settings.resolution; 2]);
        let maps = frame.image("shadow maps", desc.with_layers(settings.cascades));
        // Not one multiview pass: lavapipe 22 draws clipped triangles to the wrong layer in those.
        for ((layer, name), matrix) in
            (0..settings.cascades).zip(NAMES).zip(cascades.clip_from_world)
        {
            let draws = self.solids.draws(view, scene, cascades.volume(layer), WHAT)?;
            let matrix = frame.upload("cascade", &matrix);
            frame
                .raster(name)
                .depth(maps.layer(layer))
                .clear(maps.layer(layer), ClearValue::Zero)
                .uniform(0, matrix)
                .storage_read(TRANSFORMS_BINDING, view.transforms)
                .draws(draws);
        }
        view.shadow_maps = Some(maps);
        view.cascades = Some(frame.upload("cascades", &[cascades]));
        Ok(())
    }
}
