//! A small frame with a little of everything that a game's has.

use framefuse::vk::{ColorComponentFlags as Channels, CompareOp, Format};
use framefuse::{
    ComputePipeline, ComputePipelineDesc, Device, Draw, DrawList, DrawOrder, Frame, ImageDesc,
    RasterPipeline, Readback, Renderer, Result, Sampler, Texture,
};
use framefuse_testkit::glsl;
use framefuse_testkit::layer::Layer;

use crate::kit::*;

/// A draw list, a merge, a callback, a texture, an upload, asynchronous compute, a history and a
/// read-back.
pub struct Game {
    fill: RasterPipeline,
    power: ComputePipeline,
    light: RasterPipeline,
    effect: RasterPipeline,
    texture: Texture,
    list: DrawList,
}

impl Game {
    pub fn try_new(device: &Device) -> Result<Self> {
        let power = glsl::compute(
            "layout(binding = 0) uniform usampler2D lamp; layout(binding = 1) uniform Gain { uint gain; };
             layout(binding = 2) writeonly buffer Light { uint light; };
             void main() { light = texelFetch(lamp, ivec2(0), 0).x * gain; }",
        );
        let light = cover(
            "layout(input_attachment_index = 0, binding = 0) uniform usubpassInput drawn;
             layout(binding = 1) uniform Light { uint light; };
             layout(location = 0) out uint lit; void main() { lit = subpassLoad(drawn).x + light; }",
        );
        Ok(Self {
            fill: device
                .create_raster_pipeline(integers(&[(0, "value")]).depth(CompareOp::ALWAYS))?,
            power: device.create_compute_pipeline(ComputePipelineDesc::new("power", &power))?,
            light: device.create_raster_pipeline(light)?,
            effect: device.create_raster_pipeline(integers(&[(0, "in0 * 2")]))?,
            texture: device.create_texture("lamp", UINT, &[100u32; 64])?,
            list: DrawList::new(DrawOrder::Free),
        })
    }

    pub fn new(device: &Device) -> Self {
        Self::try_new(device).unwrap()
    }

    /// Each pixel is `number + 1000`, doubled by the effect.
    pub fn declare<'a>(
        &'a mut self,
        frame: &mut Frame<'a>,
        number: u32,
        size: [u32; 2],
        effect: bool,
    ) -> Readback {
        self.list.clear();
        for draw in 0..12 {
            let mask = Channels::from_raw(draw % 2);
            self.list
                .push(&Draw::new(&self.fill, 0..3).write_mask(0, mask).push(&push(number, 0.5)));
        }
        let desc = ImageDesc::new(Format::R32_UINT, size);
        let (drawn, depth) =
            (frame.image("drawn", desc), frame.image("depth", ImageDesc::new(DEPTH.format, size)));
        let (lamp, gain) =
            (frame.import_texture("lamp", &self.texture), frame.upload("gain", &[10u32]));
        let (power, mut result) = (frame.buffer("power", 16), frame.history("lit", desc).current);

        frame.raster("fill").color(0, drawn).depth(depth).clear(depth, 0.0).draws(&self.list);
        (frame.compute("power").asynchronous().sampled(0, lamp, Sampler::NEAREST).uniform(1, gain))
            .storage_write(2, power)
            .dispatch(&self.power, [1; 3], &());
        let light = &self.light;
        (frame.raster("light").input(0, drawn).uniform(1, power).color(0, result).pipeline(light))
            .allow_render_pass()
            .record(move |commands| commands.fullscreen(light, &push(0, 0.0)));
        if effect {
            let lit = std::mem::replace(&mut result, frame.image("doubled", desc));
            frame
                .raster("effect")
                .input(0, lit)
                .color(0, result)
                .fullscreen(&self.effect, &push(0, 0.0));
        }
        frame.read_image(result)
    }

    /// Runs a frame, and checks its last pixel.
    pub fn try_frame(
        &mut self,
        renderer: &mut Renderer,
        number: u32,
        size: [u32; 2],
        effect: bool,
    ) -> Result<()> {
        let mut frame = renderer.begin_frame()?;
        let readback = self.declare(&mut frame, number, size, effect);
        frame.submit()?;
        assert_eq!(
            readback.wait()?.last_chunk(),
            Some(&((number + 1000) << u32::from(effect)).to_ne_bytes())
        );
        Ok(())
    }

    #[track_caller]
    pub fn frame(&mut self, renderer: &mut Renderer, number: u32, size: [u32; 2], effect: bool) {
        self.try_frame(renderer, number, size, effect).unwrap();
    }
}

/// The calls so far that create or allocate.
pub fn creations(layer: &Layer) -> u64 {
    let creates = |name: &str| name.starts_with("vkCreate") || name.starts_with("vkAllocate");
    layer.counts().into_iter().filter(|(name, _)| creates(name)).map(|(_, count)| count).sum()
}
