//! The `threads` workloads: two long draw lists in one merged scope.

use anyhow::{Result, ensure};
use framefuse::{
    Device, Draw, DrawList, Feature, Frame, Image, RasterPipelineDesc, Renderer, Shader,
};

use super::draws::{dot_pass, dot_pipelines};
use super::{COLOR, Workload, read};
use crate::workloads::{self, ADD_FRAGMENT, DOT_VERTEX, DRAWS_PER_MERGED_PASS, dot};

pub(super) struct Merged {
    dots: DrawList,
    sums: DrawList,
    result: Image,
}

impl Merged {
    pub fn new(device: &Device) -> Result<Self> {
        let add = RasterPipelineDesc::new(
            "add",
            &Shader::from_bytes(DOT_VERTEX)?,
            &Shader::from_bytes(ADD_FRAGMENT)?,
        );
        let (pipelines, add) = (dot_pipelines(device)?, device.create_raster_pipeline(add)?);
        let (mut dots, mut sums) = (DrawList::default(), DrawList::default());
        for (pipeline, dot) in (0..DRAWS_PER_MERGED_PASS).map(dot) {
            dots.push(&Draw::new(&pipelines[pipeline], 0..3).push(&dot));
            sums.push(&Draw::new(&add, 0..3).push(&dot));
        }
        Ok(Self { dots, sums, result: device.create_image("result", COLOR)? })
    }
}

impl Workload for Merged {
    fn declare<'a>(&'a mut self, frame: &mut Frame<'a>) -> Result<()> {
        let colors = ["first", "second", "third"].map(|name| frame.image(name, COLOR));
        let result = frame.import_image("result", &self.result);
        dot_pass(frame, colors).draws(&self.dots);
        frame
            .raster("sums")
            .input(0, colors[0])
            .color(0, result)
            .overwrite(result)
            .draws(&self.sums);
        Ok(())
    }

    fn check(&self, renderer: &mut Renderer) -> Result<()> {
        let (device, scopes) =
            (renderer.device(), renderer.plan().map(|plan| plan.scopes().count()));
        ensure!(
            scopes == Some(1)
                || ![Feature::LocalRead, Feature::Subpasses]
                    .into_iter()
                    .any(|own| device.capabilities().has(own)),
            "the passes did not merge"
        );
        ensure!(renderer.stats().threads == renderer.options().threads, "a thread went unused");
        workloads::check_merged(&read(device, &self.result)?)
    }
}
