//! The `game-frame` workload.

use anyhow::{Result, ensure};
use framefuse::{
    ComputePipeline, ComputePipelineDesc, Device, Feature, Frame, Image, RasterPipeline,
    RasterPipelineDesc, Renderer, Sampler, Shader,
};

use super::draws::dot_pass;
use super::meshes::Painter;
use super::{COLOR, DEPTH, Workload, read};
use crate::scene::{
    self, CAMERA, CASCADE_DRAWS, CASCADES, DISPATCHES, G_BUFFER_DRAWS, Object, POST_PASSES,
};
use crate::workloads::{COUNT_COMPUTE, COVER_VERTEX, LIGHT_FRAGMENT, LINK_FRAGMENT};

pub(super) struct GameFrame {
    painter: Painter,
    objects: Vec<Object>,
    count: ComputePipeline,
    light: RasterPipeline,
    link: RasterPipeline,
    result: Image,
}

impl GameFrame {
    pub fn new(device: &Device) -> Result<Self> {
        let cover = |name, fragment| {
            let [vertex, fragment] = [COVER_VERTEX, fragment].map(Shader::from_bytes);
            anyhow::Ok(
                device
                    .create_raster_pipeline(RasterPipelineDesc::new(name, &vertex?, &fragment?))?,
            )
        };
        let count = ComputePipelineDesc::new("count", &Shader::from_bytes(COUNT_COMPUTE)?);
        Ok(Self {
            painter: Painter::new(device)?,
            objects: scene::objects(G_BUFFER_DRAWS),
            count: device.create_compute_pipeline(count)?,
            light: cover("light", LIGHT_FRAGMENT)?,
            link: cover("link", LINK_FRAGMENT)?,
            result: device.create_image("result", COLOR)?,
        })
    }
}

impl Workload for GameFrame {
    fn declare<'a>(&'a mut self, frame: &mut Frame<'a>) -> Result<()> {
        let Self { painter, objects, .. } = &*self;
        let camera = frame.upload("camera", &CAMERA);
        let cascades = [(); CASCADES].map(|()| frame.image("cascade", DEPTH));
        for (cascade, casters) in cascades.into_iter().zip(objects.chunks(CASCADE_DRAWS as usize)) {
            let pass =
                frame.raster("shadows").uniform(0, camera).depth(cascade).clear(cascade, 0.0);
            pass.record(move |commands| painter.cast(commands, casters));
        }

        let mut lights = frame.import_static_buffer("zero", &painter.scene.zero);
        for _ in 0..DISPATCHES {
            let before = std::mem::replace(&mut lights, frame.buffer("lights", 4));
            frame.compute("count").storage_read(0, before).storage_write(1, lights).dispatch(
                &self.count,
                [1; 3],
                &(),
            );
        }

        let colors = ["first", "second", "third"].map(|name| frame.image(name, COLOR));
        dot_pass(frame, colors)
            .uniform(0, camera)
            .allow_render_pass()
            .record(move |commands| painter.shade(commands, objects));
        let mut picture = frame.image("lit", COLOR);
        let mut lighting = frame.raster("lighting").storage_read(7, lights).color(0, picture);
        lighting =
            (0..).zip(colors).fold(lighting, |pass, (index, color)| pass.input(index, color));
        lighting = (3..)
            .zip(cascades)
            .fold(lighting, |pass, (binding, map)| pass.sampled(binding, map, Sampler::NEAREST));
        lighting.fullscreen(&self.light, &());

        for left in (0..POST_PASSES).rev() {
            let after = match left {
                0 => frame.import_image("result", &self.result),
                _ => frame.image("post", COLOR),
            };
            let before = std::mem::replace(&mut picture, after);
            let pass = frame.raster("post").sampled(0, before, Sampler::NEAREST).color(0, after);
            pass.overwrite(after).fullscreen(&self.link, &());
        }
        Ok(())
    }

    fn check(&self, renderer: &mut Renderer) -> Result<()> {
        let merges = [Feature::LocalRead, Feature::Subpasses]
            .map(|own| renderer.device().capabilities().has(own));
        let has_render_pass = renderer.plan().is_some_and(|plan| {
            plan.scopes().any(|scope| scope.render_pass.is_some() && scope.subpasses.len() > 1)
        });
        ensure!(
            has_render_pass == (merges == [false, true])
                || renderer.device().capabilities().barrier_ends_pass,
            "the wrong back end ran"
        );
        scene::check_game_frame(&read(renderer.device(), &self.result)?)
    }
}
