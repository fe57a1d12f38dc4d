//! A scene as one camera sees it in one frame.

use std::ops::Range;

use framefuse::{BufferId, Frame, ImageDesc, ImageId, PassBuilder, Sampler};

use super::environment::PANORAMA_SAMPLER;
use super::{Bounds, Revision, Sun};
use crate::error::{Error, Result};
use crate::scene::Camera;

// The bindings of the graph's set that the shaders share.
pub(crate) const VIEW_BINDING: u32 = 0;
pub(crate) const LIGHTS_BINDING: u32 = 2;
pub(crate) const GRID_BINDING: u32 = 7;
const CASCADES_BINDING: u32 = 8;
const SHADOW_MAPS_BINDING: u32 = 9;
const ENVIRONMENT_BINDINGS: [u32; 2] = [11, 12];
const LAMPS_BINDING: u32 = 13;
const LAMP_MAPS_BINDING: u32 = 14;

/// A scene as one camera sees it in one frame. Your own passes can [`bind`](Self::bind) it too,
/// and read it through the includes in the crate's `shaders` folder. The blocks' layouts may change
/// with any release.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct View {
    /// The width and height of the picture.
    pub size: [u32; 2],
    /// The uniform block of `view.glsl`: the camera and the sky.
    pub uniforms: BufferId,
    /// The storage block of `light_list.glsl`.
    pub lights: BufferId,
    /// The storage block of `light_grid.glsl`, after a
    /// [`LightCullingPass`](crate::LightCullingPass).
    pub light_grid: Option<BufferId>,
    /// Reversed `D32_SFLOAT`, with a layer for each cascade, after a
    /// [`ShadowPass`](crate::ShadowPass).
    pub shadow_maps: Option<ImageId>,
    pub(crate) cascades: Option<BufferId>,
    /// What each of the lamps' shadow maps shows, and those maps.
    pub(crate) lamp_shadows: Option<(BufferId, ImageId)>,
    /// The panorama, and its blurred mips.
    pub(crate) environment: Option<[ImageId; 2]>,
    pub(crate) transforms: BufferId,
    /// With `zeros`, this stands in for the result of an effect that is off.
    pub(crate) white: ImageId,
    pub(crate) zeros: BufferId,
    pub(crate) camera: Camera,
    /// The camera's place among the renderer's.
    pub(crate) place: usize,
    pub(crate) light_count: u32,
    pub(crate) sun: Option<Sun>,
    pub(crate) bounds: Option<Bounds>,
    pub(crate) casters: Option<Bounds>,
    pub(crate) revision: Revision,
}

impl View {
    /// The bindings of set 0 that [`bind`](Self::bind) may take, in this release or a later one.
    /// Number your own from its end on, input attachments included.
    pub const RESERVED_BINDINGS: Range<u32> = 0..32;

    /// Enough for the largest block that `zeros` stands in for.
    pub(crate) const ZERO_WORDS: usize = 64;

    /// The camera's [exposure](Camera::exposure). Multiply light in the scene's units by it before
    /// you draw that to [`GBuffer::hdr`](crate::GBuffer::hdr).
    pub fn exposure(&self) -> f32 {
        self.camera.exposure
    }

    /// Declares what `view.glsl` and `lights.glsl` read, within
    /// [`RESERVED_BINDINGS`](Self::RESERVED_BINDINGS), so that a pass can light a surface as the
    /// renderer does.
    pub fn bind<'f, Kind, Work>(
        &self,
        pass: PassBuilder<'f, Kind, Work>,
    ) -> PassBuilder<'f, Kind, Work> {
        let (lamps, lamp_maps) = self.lamp_shadows.unwrap_or((self.zeros, self.white));
        self.bind_environment(pass)
            .storage_read(LAMPS_BINDING, lamps)
            .sampled(LAMP_MAPS_BINDING, lamp_maps, Sampler::NEAREST)
            .uniform(VIEW_BINDING, self.uniforms)
            .storage_read(LIGHTS_BINDING, self.lights)
            .storage_read(GRID_BINDING, self.light_grid.unwrap_or(self.zeros))
            .uniform(CASCADES_BINDING, self.cascades.unwrap_or(self.zeros))
            .sampled(SHADOW_MAPS_BINDING, self.shadow_maps.unwrap_or(self.white), Sampler::NEAREST)
    }

    /// Declares what `environment.glsl` reads.
    pub(crate) fn bind_environment<'f, Kind, Work>(
        &self,
        pass: PassBuilder<'f, Kind, Work>,
    ) -> PassBuilder<'f, Kind, Work> {
        // Not every device can filter the stand-in.
        let sampler = self.environment.map_or(Sampler::NEAREST, |_| PANORAMA_SAMPLER);
        let images =
            ENVIRONMENT_BINDINGS.into_iter().zip(self.environment.unwrap_or([self.white; 2]));
        images.fold(pass, |pass, (binding, image)| pass.sampled(binding, image, sampler))
    }

    /// For an image whose texels a shader fetches at the view's pixels.
    pub(crate) fn check_size(&self, frame: &Frame<'_>, image: ImageId) -> Result<ImageDesc> {
        let desc = frame.image_desc(image)?;
        match desc.size() {
            found if found == self.size => Ok(desc),
            found => Err(Error::ImageSize { found, view: self.size }),
        }
    }

    pub(crate) fn aspect(&self) -> f32 {
        self.size[0] as f32 / self.size[1] as f32
    }
}
