//! Temporal anti-aliasing.

use bytemuck::{Pod, Zeroable};
use framefuse::{Device, Frame, HistoryPair, ImageDesc, ImageId, RasterPipeline, Sampler};
use glam::{Mat4, Vec2};

use super::motion::{MotionPass, REPROJECTION_BINDING};
use super::{FINE_LIGHT, fullscreen};
use crate::error::{Error, Result};
use crate::gpu::{GpuScene, View};
use crate::scene::Camera;
use crate::settings::Taa;
use crate::shaders::Shaders;

/// Vulkan's eight standard sample places, in sixteenths of a pixel from its middle.
const JITTER: [[i8; 2]; 8] =
    [[1, -3], [-1, 3], [5, 1], [-3, -5], [-5, 5], [-7, -1], [3, 7], [7, -7]];
/// Past this, a new frame's share would be lost in rounding to half floats.
const MAX_FRAMES: f32 = 255.0;

/// `Reprojection` in `reprojection.glsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Reprojection {
    last_clip_from_world: Mat4,
    last_clip_from_clip: Mat4,
    max_frames: f32,
    exposure_change: f32,
    padding: [u32; 2],
}

/// Averages each pixel over frames that are each shifted a little. It follows the camera, and the
/// opaque objects and their joints, and drops what has gone. It settles in 8 frames.
#[derive(Debug)]
pub struct TaaPass {
    pipeline: RasterPipeline,
    motion: MotionPass,
    /// Each pass has its own, so that several views can share a frame, or take turns.
    history: Option<HistoryPair>,
    camera: Option<Camera>,
    last_camera: Option<Camera>,
    phase: usize,
}

impl TaaPass {
    constructor!();

    pub(crate) fn with_shaders(device: &Device, shaders: &Shaders) -> Result<Self> {
        Ok(Self {
            pipeline: fullscreen(device, shaders, "taa.frag")?,
            motion: MotionPass::new(device, shaders)?,
            history: None,
            camera: None,
            last_camera: None,
            phase: 0,
        })
    }

    /// Starts a frame, after a [`GpuScene::update`]. Returns `camera` with this frame's jitter, to
    /// make the [`View`] from.
    ///
    /// # Errors
    /// If a pipeline cannot be made.
    pub fn prepare(&mut self, scene: &GpuScene, camera: &Camera) -> Result<Camera> {
        let camera = self.arrange(scene, camera)?;
        self.motion.draws.list_all(scene).map(|()| camera)
    }

    /// Prepares for `add_culled` alone.
    pub(crate) fn arrange(&mut self, scene: &GpuScene, camera: &Camera) -> Result<Camera> {
        self.motion.arrange(scene)?;
        self.history.get_or_insert_default();
        self.last_camera = self.camera.replace(*camera);
        self.phase = self.last_camera.map_or(0, |_| (self.phase + 1) % JITTER.len());
        let jitter = camera.jitter + Vec2::from(JITTER[self.phase].map(f32::from)) / 16.0;
        Ok(Camera { jitter, ..*camera })
    }

    /// Leaves all earlier frames out of the next, as a cut to another view needs.
    pub fn reset_history(&mut self) {
        (self.camera, self.last_camera) = (None, None);
    }

    /// Also frees the history's images.
    pub(crate) fn switch_off(&mut self) {
        self.reset_history();
        self.history = None;
    }

    /// Declares the passes, named `motion` and `taa`. `light` is exposed and has one sample, and
    /// `depth` is the G-buffer's. The history follows a change of exposure.
    ///
    /// Returns `R16G16B16A16_SFLOAT` light. That is also the history, so what is drawn to it shows
    /// in later frames.
    ///
    /// # Errors
    /// If the settings are unusable, an image is of another frame or size, or it is not prepared
    /// for the scene of `view`.
    pub fn add_to<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        view: &View,
        light: ImageId,
        depth: ImageId,
        settings: &Taa,
    ) -> Result<ImageId> {
        self.add_culled(frame, view, [light, depth], settings, None)
    }

    /// With a scene, it leaves out what the view cannot see.
    pub(crate) fn add_culled<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        view: &View,
        [light, depth]: [ImageId; 2],
        settings: &Taa,
        scene: Option<&GpuScene>,
    ) -> Result<ImageId> {
        settings.check()?;
        view.check_size(frame, light)?;
        let reprojection = self.reprojection(view, settings);
        let reprojection = frame.upload("reprojection", &[reprojection]);
        let [motion, depth] = self.motion.add_to(frame, view, depth, reprojection, scene)?;
        let pair = self.history.as_ref().ok_or(Error::NotPrepared { what: "TAA" })?;
        let history = frame.history_in(pair, "taa history", ImageDesc::new(FINE_LIGHT, view.size));
        frame
            .raster("taa")
            .sampled(0, light, Sampler::NEAREST)
            .sampled(1, depth, Sampler::NEAREST)
            .sampled(2, motion, Sampler::NEAREST)
            .uniform(REPROJECTION_BINDING, reprojection)
            .sampled(4, history.previous, Sampler::LINEAR)
            .color(0, history.current)
            .overwrite(history.current)
            .fullscreen(&self.pipeline, &());
        Ok(history.current)
    }

    fn reprojection(&self, view: &View, settings: &Taa) -> Reprojection {
        let (now, last) = (view.camera, self.last_camera.unwrap_or(view.camera));
        // The camera's own jitter stays in the picture. Only that which is added here is left out.
        let shift = self.camera.map_or(Vec2::ZERO, |own| own.jitter);
        let [last_clip_from_world, last_clip_from_clip] = reproject([last, now], shift, view.size);
        let weight = self.last_camera.map_or(0.0, |_| settings.history_weight);
        Reprojection {
            last_clip_from_world,
            last_clip_from_clip,
            max_frames: (weight / (1.0 - weight)).min(MAX_FRAMES),
            // Black times infinity would be no number.
            exposure_change: (now.exposure / last.exposure).min(f32::MAX),
            padding: [0; 2],
        }
    }
}

/// To the last frame's clip space, from the world and from this frame's, in pictures that are shifted by some pixels.
fn reproject([last, now]: [Camera; 2], shift: Vec2, size: [u32; 2]) -> [Mat4; 2] {
    let size = Vec2::from(size.map(|edge| edge as f32));
    let lens = |camera: Camera| {
        Mat4::from_translation((2.0 * shift / size).extend(0.0))
            * camera.clip_from_view(size.x / size.y)
    };
    // Relative to the camera, which keeps its precision far from the world's origin.
    let near_by = |camera: Camera| {
        Camera { position: camera.position - now.position, ..camera }.world_from_view()
    };
    let last_view_from_view = near_by(last).inverse() * near_by(now);
    [
        lens(last) * last.world_from_view().inverse(),
        lens(last) * last_view_from_view * lens(now).inverse(),
    ]
}

#[cfg(test)]
mod tests {
    use glam::Vec3;

    use super::*;
    use crate::scene::Projection;

    #[test]
    fn what_the_camera_nears_stays_in_the_middle_of_a_shifted_picture() {
        let at = |z| Camera::looking_at(z * Vec3::Z, Vec3::ZERO, Projection::perspective(1.0, 0.5));
        let [from_world, from_clip] =
            reproject([at(2.0), at(1.0)], Vec2::new(50.0, 0.0), [200, 100]);
        // Depth is the near plane's distance over the point's.
        let before = Vec3::new(0.5, 0.0, 0.25);
        assert!(from_world.project_point3(Vec3::ZERO).abs_diff_eq(before, 1e-6));
        assert!(from_clip.project_point3(Vec3::new(0.5, 0.0, 0.5)).abs_diff_eq(before, 1e-6));
    }
}
