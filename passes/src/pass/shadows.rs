//! Shadow maps: cascades for the sun, and a map or a cube of them for each lamp.

use framefuse::vk::{CompareOp, Format, ShaderStageFlags};
use framefuse::{
    ClearValue, Device, Frame, FramePass, ImageDesc, PassBuilder, Raster, RasterPipelineDesc,
    Subimage,
};
use glam::Vec4;

use super::cascades::{CascadeDepth, Cascades};
use super::mesh_pipelines::MeshPipelines;
use super::solids::{Purpose, Solids};
use super::{TRANSFORMS_BINDING, lamp_maps};
use crate::error::Result;
use crate::gpu::{GpuScene, View};
use crate::scene::Light;
use crate::settings::{MAX_CASCADES, MAX_LAMP_MAPS, Shadows};
use crate::shaders::Shaders;

const WHAT: &str = "the shadow pass";
const NAMES: [&str; MAX_CASCADES as usize] = numbered!("shadows ": 0 1 2 3);
const LAMP_NAMES: [&str; MAX_LAMP_MAPS as usize] = numbered!("lamp shadows ":
    0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31
    32 33 34 35 36 37 38 39 40 41 42 43 44 45 46 47 48 49 50 51 52 53 54 55 56 57 58 59 60 61 62 63
);

/// Pushes casters from the light by as far as their depth can change under the filter. `shadows.glsl`
/// has it too.
const SLOPE_BIAS: f32 = -2.0;

/// Draws the opaque and alpha-masked objects as the brightest sun sees them, and as each lamp does
/// that [casts shadows](Light::casts_shadows).
#[derive(Debug)]
pub struct ShadowPass {
    solids: Solids,
    lamps: Vec<(u32, Light)>,
    /// The most maps that the lamps have wanted at once, so that switching one changes no pass.
    most_lamp_maps: u32,
}

impl ShadowPass {
    constructor!();

    pub(crate) fn with_shaders(device: &Device, shaders: &Shaders) -> Result<Self> {
        let finish =
            |desc: RasterPipelineDesc| desc.depth(CompareOp::GREATER).depth_bias(0.0, SLOPE_BIAS);
        let pipelines =
            |name, fragment| MeshPipelines::new(device, shaders, name, "shadow", fragment, finish);
        let masked = pipelines("masked shadows", Some("shadow_masked.frag"));
        let solids = Solids::new([pipelines("shadows", None), masked]);
        Ok(Self { solids, lamps: Vec::new(), most_lamp_maps: 0 })
    }

    /// Takes over the lamps and lists the draws, after each [`GpuScene::update`]. It keeps the list
    /// if objects have only moved.
    ///
    /// # Errors
    /// If a pipeline cannot be made.
    pub fn prepare(&mut self, scene: &GpuScene) -> Result<()> {
        self.arrange(scene)?;
        self.solids.list_all(scene)
    }

    /// Prepares for `add_culled` alone.
    pub(crate) fn arrange(&mut self, scene: &GpuScene) -> Result<()> {
        scene.lamps().clone_into(&mut self.lamps);
        let wanted = self.lamps.iter().map(|(_, lamp)| lamp_maps::maps_of(lamp));
        self.most_lamp_maps = self.most_lamp_maps.max(wanted.fold(0, u32::saturating_add));
        self.solids.group(scene, Purpose::Shadows)
    }

    /// Gives up the maps of lamps that are gone.
    pub(crate) fn switch_off(&mut self) {
        self.most_lamp_maps = 0;
    }

    /// Declares a pass for each cascade, named `shadows 0` and so on, and sets [`View::shadow_maps`]
    /// for later passes. With no sun or no object there is no such pass. The lamps' maps follow, as
    /// `lamp shadows 0` and so on.
    ///
    /// # Errors
    /// If the settings are unusable, or it is not prepared for the scene of `view`.
    pub fn add_to<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        view: &mut View,
        settings: &Shadows,
    ) -> Result<()> {
        self.add_culled(frame, view, settings, None, None)
    }

    /// With a scene, each map gets only the objects that reach it. Cascades that only the engine's own
    /// passes see have a `depth`, and take the bits that it chooses.
    pub(crate) fn add_culled<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        view: &mut View,
        settings: &Shadows,
        scene: Option<&GpuScene>,
        depth: Option<&CascadeDepth>,
    ) -> Result<()> {
        settings.check()?;
        self.solids.check(view, WHAT)?;
        self.add_cascades(frame, view, settings, scene, depth)?;
        self.add_lamps(frame, view, settings, scene)
    }

    fn add_cascades<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        view: &mut View,
        settings: &Shadows,
        scene: Option<&GpuScene>,
        depth: Option<&CascadeDepth>,
    ) -> Result<()> {
        let Some((sun, bounds)) = view.sun.zip(view.bounds) else { return Ok(()) };
        let bounds = [bounds, view.casters.unwrap_or(bounds)];
        let mut cascades = Cascades::new(&view.camera, view.aspect(), sun, bounds, settings);
        let is_short = depth.is_some_and(|depth| depth.shorten(&mut cascades));
        let format = if is_short { Format::D16_UNORM } else { Format::D32_SFLOAT };
        let desc = ImageDesc::new(format, [settings.resolution; 2]);
        let maps = frame.image("shadow maps", desc.with_layers(settings.cascades));
        // Not one multiview pass: lavapipe 22 draws clipped triangles to the wrong layer in those.
        for ((layer, name), matrix) in
            (0..settings.cascades).zip(NAMES).zip(cascades.clip_from_world)
        {
            let volume = cascades.volume(layer).owned_by([view.place, layer as usize]);
            let draws = self.solids.draws(view, scene, volume, WHAT)?;
            let [x, y, z] = matrix.map(Vec4::from);
            map_pass(frame, name, view, maps.layer(layer), [x, y, z, Vec4::W]).draws(draws);
        }
        view.shadow_maps = Some(maps);
        view.cascades = Some(frame.upload("cascades", &[cascades]));
        Ok(())
    }

    /// The passes are the same whichever lamps get the maps, so the frame keeps its plan.
    fn add_lamps<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        view: &mut View,
        settings: &Shadows,
        scene: Option<&GpuScene>,
    ) -> Result<()> {
        let room = self.most_lamp_maps.min(settings.lamp_maps);
        if room == 0 {
            return Ok(());
        }
        let shown = lamp_maps::share_out(&self.lamps, view, room, settings.lamp_resolution);
        let desc = ImageDesc::new(Format::D32_SFLOAT, [settings.lamp_resolution; 2]);
        let maps = frame.image("lamp shadow maps", desc.with_layers(room));
        for ((layer, name), map) in (0..room).zip(LAMP_NAMES).zip(&shown) {
            // An unused map asks for its list too, which keeps that list's memory.
            let volume = map.volume().owned_by([view.place, (MAX_CASCADES + layer) as usize]);
            let draws = self.solids.draws(view, scene, volume, WHAT)?;
            map_pass(frame, name, view, maps.layer(layer), map.clip_from_world).draws(draws);
        }
        view.lamp_shadows = Some((frame.upload("lamps", &shown[..=room as usize]), maps));
        Ok(())
    }
}

/// Starts a pass that draws a map, through the matrix with these rows.
fn map_pass<'f, 'a>(
    frame: &'f mut Frame<'a>,
    name: &str,
    view: &View,
    map: Subimage,
    clip_from_world: [Vec4; 4],
) -> PassBuilder<'f, Raster, FramePass<'f, 'a>> {
    let matrix = frame.upload("shadow matrix", &clip_from_world);
    let pass = frame.raster(name).depth(map).clear(map, ClearValue::Zero);
    let pass = pass.uniform(0, matrix).storage_read(TRANSFORMS_BINDING, view.transforms);
    // Left to the draws, the stages and so the plan would change whenever a map is empty.
    pass.stages(0, ShaderStageFlags::VERTEX).stages(TRANSFORMS_BINDING, ShaderStageFlags::VERTEX)
}
