//! The G-buffer, and the pass that fills it.

use framefuse::vk::{CompareOp, Format};
use framefuse::{
    ClearValue, Device, Frame, FramePass, ImageDesc, ImageId, PassBuilder, Raster,
    RasterPipelineDesc, Sampler,
};

use super::mesh_pipelines::MeshPipelines;
use super::solids::{Purpose, Solids};
use super::{Msaa, TRANSFORMS_BINDING, VIEW_BINDING};
use crate::error::Result;
use crate::gpu::{GpuScene, View, Volume};
use crate::shaders::Shaders;

const COVERAGE_LOCATION: u32 = 3;
const OCCLUSION_BINDING: u32 = 10;

/// The images that the passes share. Their colour takes 96 bits a pixel, which leaves 32 of a
/// tiler's 128 for the final image.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct GBuffer {
    /// `R8G8B8A8_SRGB`: the base colour, and metalness in alpha.
    pub albedo: ImageId,
    /// `A2B10G10R10_UNORM_PACK32`: the normal as `surface.glsl` packs it, roughness in blue, and
    /// occlusion in alpha.
    pub normal: ImageId,
    /// `B10G11R11_UFLOAT_PACK32`: the light that reaches the camera, times its
    /// [exposure](View::exposure), so that 1 is white. It starts as the emission.
    pub hdr: ImageId,
    /// `D32_SFLOAT`, reversed: 1 is near, and 0 is where nothing was drawn.
    pub depth: ImageId,
    /// `R8_UINT`, with MSAA only: in each sample, the coverage mask of the fragment that drew it.
    pub coverage: Option<ImageId>,
    /// `R8_UNORM`, with MSAA only, and filled by an [`EdgePass`](crate::EdgePass): 1 in the pixels
    /// that are lit for each sample, and 0 in the others.
    pub edges: Option<ImageId>,
    /// The samples of all the images above.
    pub msaa: Msaa,
    /// The share of sky light that reaches each pixel, in red, as an [`SsaoPass`](crate::SsaoPass)
    /// gives it. It has one sample and the view's size, and starts out `None`.
    pub occlusion: Option<ImageId>,
}

impl GBuffer {
    /// Declares the images, for a pass of your own to fill.
    pub fn new(frame: &mut Frame<'_>, size: [u32; 2], msaa: Msaa) -> Self {
        let mut image = |name, format| {
            frame.image(name, ImageDesc::new(format, size).with_samples(msaa.samples()))
        };
        Self {
            albedo: image("albedo", Format::R8G8B8A8_SRGB),
            normal: image("normal", Format::A2B10G10R10_UNORM_PACK32),
            hdr: image("hdr", Format::B10G11R11_UFLOAT_PACK32),
            depth: image("depth", Format::D32_SFLOAT),
            coverage: (msaa != Msaa::Off).then(|| image("coverage", Format::R8_UINT)),
            edges: (msaa != Msaa::Off).then(|| image("edges", Format::R8_UNORM)),
            msaa,
            occlusion: None,
        }
    }

    /// The fields are public, so any of them may hold an image that does not fit.
    pub(crate) fn check(&self, frame: &Frame<'_>, view: &View) -> Result<()> {
        let optional = [self.coverage, self.edges, self.occlusion].into_iter().flatten();
        let mut images =
            [self.albedo, self.normal, self.hdr, self.depth].into_iter().chain(optional);
        images.try_for_each(|image| view.check_size(frame, image).map(drop))
    }

    /// Starts a pass with all that `gbuffer_inputs.glsl` and `lights.glsl` read.
    #[track_caller]
    pub(super) fn read<'f, 'a>(
        &self,
        frame: &'f mut Frame<'a>,
        name: &str,
        view: &View,
    ) -> PassBuilder<'f, Raster, FramePass<'f, 'a>> {
        let mut pass = view.bind(frame.raster(name));
        for (index, image) in
            (0..).zip([self.albedo, self.normal, self.depth].into_iter().chain(self.edges))
        {
            pass = pass.input(index, image);
        }
        pass.sampled(OCCLUSION_BINDING, self.occlusion.unwrap_or(view.white), Sampler::NEAREST)
    }

    /// Starts a pass that draws to the three colour images. Light comes first, so the passes that
    /// draw nothing else need no new location map.
    #[track_caller]
    pub(super) fn pass<'f, 'a>(
        &self,
        frame: &'f mut Frame<'a>,
        name: &str,
    ) -> PassBuilder<'f, Raster, FramePass<'f, 'a>> {
        frame.raster(name).color(0, self.hdr).color(1, self.albedo).color(2, self.normal)
    }
}

/// Draws the opaque and alpha-masked objects into a new [`GBuffer`], with one draw for each.
#[derive(Debug)]
pub struct GBufferPass {
    solids: Solids,
    /// What the list was filled for.
    msaa: Msaa,
}

impl GBufferPass {
    constructor!();

    pub(crate) fn with_shaders(device: &Device, shaders: &Shaders) -> Result<Self> {
        // The edge test does not need the masks to be exact.
        let finish =
            |desc: RasterPipelineDesc| desc.depth(CompareOp::GREATER).approximate_coverage();
        let pipelines = |name, fragment| {
            MeshPipelines::new(device, shaders, name, "mesh", Some(fragment), finish)
        };
        let opaque = pipelines("g-buffer", "gbuffer.frag");
        let masked = pipelines("masked g-buffer", "gbuffer_masked.frag");
        Ok(Self { solids: Solids::new([opaque, masked]), msaa: Msaa::Off })
    }

    /// Lists the draws, after a [`GpuScene::update`]. It does nothing if objects have only moved.
    ///
    /// # Errors
    /// If a pipeline cannot be made.
    pub fn prepare(&mut self, scene: &GpuScene, msaa: Msaa) -> Result<()> {
        self.arrange(scene, msaa)?;
        self.solids.list_all(scene)
    }

    /// Prepares for `add_culled` alone.
    pub(crate) fn arrange(&mut self, scene: &GpuScene, msaa: Msaa) -> Result<()> {
        self.msaa = msaa;
        let coverage = (msaa != Msaa::Off).then_some(COVERAGE_LOCATION);
        self.solids.group(scene, Purpose::Seen { coverage })
    }

    /// Declares the pass, named `g-buffer`.
    ///
    /// # Errors
    /// If it is not prepared for the scene of `view`.
    pub fn add_to<'a>(&'a self, frame: &mut Frame<'a>, view: &View) -> Result<GBuffer> {
        self.add_culled(frame, view, None)
    }

    /// With a scene, it leaves out what the view cannot see.
    pub(crate) fn add_culled<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        view: &View,
        scene: Option<&GpuScene>,
    ) -> Result<GBuffer> {
        let draws = self.solids.draws(view, scene, Volume::seen(view), "the G-buffer pass")?;
        let gbuffer = GBuffer::new(frame, view.size, self.msaa);
        let mut pass = view.bind_environment(gbuffer.pass(frame, "g-buffer")).depth(gbuffer.depth);
        if let Some(coverage) = gbuffer.coverage {
            pass = pass.coverage(COVERAGE_LOCATION, coverage).clear(coverage, ClearValue::Zero);
        }
        [gbuffer.albedo, gbuffer.normal, gbuffer.hdr, gbuffer.depth]
            .into_iter()
            .fold(pass, |pass, image| pass.clear(image, ClearValue::Zero))
            .uniform(VIEW_BINDING, view.uniforms)
            .storage_read(TRANSFORMS_BINDING, view.transforms)
            .draws(draws);
        Ok(gbuffer)
    }
}
