//! From light to the colours of a display.

use bytemuck::{Pod, Zeroable};
use framefuse::vk::Format;
use framefuse::{Device, Frame, ImageId, RasterPipeline};

use super::fullscreen;
use super::msaa::fill_resolved;
use crate::error::Result;
use crate::shaders::Shaders;

/// The targets that take linear colour: they either encode it themselves, or hold it as it is.
const LINEAR_TARGETS: [Format; 6] = [
    Format::R8G8B8A8_SRGB,
    Format::B8G8R8A8_SRGB,
    Format::A8B8G8R8_SRGB_PACK32,
    Format::B10G11R11_UFLOAT_PACK32,
    Format::R16G16B16A16_SFLOAT,
    Format::R32G32B32A32_SFLOAT,
];

/// Whether a shader must encode colours as sRGB for a target.
pub(super) fn must_encode(target: Format) -> bool {
    !LINEAR_TARGETS.contains(&target)
}

/// How light past the display's white is brought into range.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ToneCurve {
    /// Khronos PBR Neutral, which keeps base colours true and rolls highlights off to white.
    #[default]
    Neutral,
    /// Each channel is cut off at 1.
    Clamp,
}

/// The settings of a [`ToneMapPass`]. The [exposure](crate::Camera::exposure) is the camera's.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ToneMapping {
    /// The curve.
    pub curve: ToneCurve,
}

/// `Tone` in `tone_map_fragment.glsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ToneConstants {
    neutral: u32,
    encodes_srgb: u32,
}

/// Turns an image of exposed light into the final one. sRGB and UNORM targets end up with the same
/// sRGB-encoded colours, and float targets with linear ones.
#[derive(Debug)]
pub struct ToneMapPass {
    single: RasterPipeline,
    multisampled: RasterPipeline,
}

impl ToneMapPass {
    constructor!();

    pub(crate) fn with_shaders(device: &Device, shaders: &Shaders) -> Result<Self> {
        Ok(Self {
            single: fullscreen(device, shaders, "tone_map.frag")?,
            multisampled: fullscreen(device, shaders, "tone_map_ms.frag")?,
        })
    }

    /// Declares the pass, named `tone mapping`. It fills all of `target`, which has the size of `hdr`.
    /// If `hdr` has the samples of [`Msaa::X4`](crate::Msaa::X4), the pass resolves them.
    ///
    /// # Errors
    /// If an image is of another frame.
    pub fn add_to<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        hdr: ImageId,
        target: ImageId,
        settings: &ToneMapping,
    ) -> Result<()> {
        let constants = ToneConstants {
            neutral: (settings.curve == ToneCurve::Neutral).into(),
            encodes_srgb: must_encode(frame.image_desc(target)?.format).into(),
        };
        let samples = frame.image_desc(hdr)?.samples;
        let pipeline = if samples == 1 { &self.single } else { &self.multisampled };
        let pass = fill_resolved(frame, "tone mapping", samples, target)?;
        pass.input(0, hdr).fullscreen(pipeline, &constants);
        Ok(())
    }
}
