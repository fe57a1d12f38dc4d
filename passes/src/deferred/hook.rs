//! Where passes of your own go, and what they can use and change there.

use framefuse::{Frame, ImageId};

use crate::error::Result;
use crate::gpu::View;
use crate::pass::GBuffer;

/// A place between the renderer's passes. A frame with a [`DebugView`](crate::DebugView) has only
/// the first two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stage {
    /// The opaque objects are in the G-buffer, and the decals are not.
    AfterGBuffer,
    /// The last place to change what is lit.
    AfterDecals,
    /// The opaque objects and the sky are lit.
    AfterLighting,
    /// All of the scene is lit. This is the last place where light has the G-buffer's samples.
    AfterTransparency,
    /// TAA and bloom are done. If either is on, light has one sample. With TAA and no bloom it is
    /// also the history, so put your result in a new image.
    BeforeToneMapping,
}

/// What a pass of your own can use at one [`Stage`]. The later passes and stages go on with what
/// you leave in `view`, `gbuffer` and `light`.
#[derive(Debug)]
#[non_exhaustive]
pub struct Hook {
    /// Where in the frame this is.
    pub stage: Stage,
    /// The camera and the lights.
    pub view: View,
    /// The G-buffer. An `occlusion` that is set before lighting takes the place of SSAO.
    pub gbuffer: GBuffer,
    /// The light so far, times the [exposure](View::exposure). Draw to it, or set it to another
    /// image of the same size and samples.
    ///
    /// Until TAA or bloom has run it is `gbuffer.hdr`, and setting either sets both. If you set
    /// both, this one counts.
    pub light: ImageId,
}

impl Hook {
    /// Hands itself to `hook`, and checks what comes back.
    pub(super) fn visit<'a>(
        &mut self,
        frame: &mut Frame<'a>,
        stage: Stage,
        hook: &mut impl FnMut(&mut Frame<'a>, &mut Self) -> Result<()>,
    ) -> Result<()> {
        let (light, hdr) = (self.light, self.gbuffer.hdr);
        self.stage = stage;
        hook(frame, self)?;
        if light == hdr {
            let chosen = if self.light == light { self.gbuffer.hdr } else { self.light };
            (self.light, self.gbuffer.hdr) = (chosen, chosen);
        }
        self.view.check_size(frame, self.light)?;
        self.gbuffer.check(frame, &self.view)
    }
}
