//! The pipelines of random passes, and the other objects that they share. Each is made once for a device.

use std::collections::HashMap;

use framefuse::plan::Access;
use framefuse::vk::{self, CompareOp, ImageAspectFlags as Aspects, StencilOp};
use framefuse::{
    Blend, ComputePipeline, ComputePipelineDesc, Device, RasterPipeline, RasterPipelineDesc,
    Result, TextureTable,
};

use super::frame::{Call, Pass};
use super::front;
use super::program::{Program, Route, Slot, TABLE};
use super::scenery::Scenery;
use super::texels::Texels;
use crate::glsl;

/// The stencil test fails where these bits equal the reference's, which is 0 unless the draw has its own.
pub(super) const STENCIL_BITS: u32 = 0x03;
/// What a draw that tests nothing writes to stencil.
pub(super) const STENCIL_REFERENCE: u32 = 0x5a;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct FixedState {
    /// For depth and for stencil, if attached: whether it is written.
    writes: [Option<bool>; 2],
    tested: bool,
    blended: bool,
    attribute: bool,
}

#[derive(Debug, Default)]
pub(super) struct Pipelines {
    raster: HashMap<(Program, FixedState), RasterPipeline>,
    compute: HashMap<Program, ComputePipeline>,
    table: Option<TextureTable>,
    scenery: Option<Scenery>,
}

impl Pipelines {
    pub fn raster(
        &mut self,
        device: &Device,
        pass: &Pass,
        program: &Program,
        draw: &Call,
    ) -> Result<RasterPipeline> {
        let writes = [Aspects::DEPTH, Aspects::STENCIL].map(|aspect| {
            pass.attached(aspect)
                .map(|used| used.access.writes())
                .filter(|&writes| writes || draw.tested)
        });
        let state = FixedState {
            writes,
            tested: draw.tested && writes != [None; 2],
            blended: draw.blended && blendable(program).next().is_some(),
            attribute: pass.find(Access::Vertices).is_some(),
        };
        let key = (program.clone(), state);
        if !self.raster.contains_key(&key) {
            let table = self.table_of(device, program)?;
            let desc = table
                .iter()
                .fold(describe(program, state), |desc, own| desc.layout_of(TABLE, own.group()));
            self.raster.insert(key.clone(), device.create_raster_pipeline(desc)?);
        }
        Ok(self.raster[&key].clone())
    }

    pub fn compute(&mut self, device: &Device, program: &Program) -> Result<ComputePipeline> {
        if !self.compute.contains_key(program) {
            let source = program.source();
            let shader =
                if program.traces { glsl::stage("comp", &source) } else { glsl::compute(&source) };
            let (desc, table) =
                (ComputePipelineDesc::new("random", &shader), self.table_of(device, program)?);
            let desc = table.iter().fold(desc, |desc, own| desc.layout_of(TABLE, own.group()));
            self.compute.insert(program.clone(), device.create_compute_pipeline(desc)?);
        }
        Ok(self.compute[program].clone())
    }

    /// The table, if `program` reads it.
    pub fn table_of(&mut self, device: &Device, program: &Program) -> Result<Option<TextureTable>> {
        let reads_it = program.routes.contains(&Route::Table);
        if reads_it && self.table.is_none() {
            // Small, so that its indices must come back.
            self.table = Some(device.create_texture_table("random", 64)?);
        }
        Ok(self.table.clone().filter(|_| reads_it))
    }

    pub fn scenery(&mut self, device: &Device) -> Result<Scenery> {
        let scenery = self.scenery.take().map_or_else(|| Scenery::new(device), Ok)?;
        Ok(self.scenery.insert(scenery).clone())
    }
}

fn blendable(program: &Program) -> impl Iterator<Item = u32> {
    program.slots.iter().filter_map(|slot| match *slot {
        Slot::Output { location, texels: Texels::Unorm } => Some(location),
        _ => None,
    })
}

fn describe(program: &Program, state: FixedState) -> RasterPipelineDesc {
    let FixedState { writes: [depth, stencil], tested, blended, attribute } = state;
    let source = program.source();
    let fragment =
        if program.traces { glsl::stage("frag", &source) } else { glsl::fragment(&source) };
    let mut desc = front::describe(program, attribute, &fragment);
    if attribute {
        desc = desc.instance_buffer(0, 4, &[(0, vk::Format::R32_UINT, 0)]);
    }
    let compare = if tested { CompareOp::GREATER } else { CompareOp::ALWAYS };
    desc = match depth {
        Some(true) => desc.depth(compare),
        Some(false) => desc.depth_read_only(compare),
        None => desc,
    };
    if let Some(writes) = stencil {
        let face = vk::StencilOpState::default().write_mask(if writes { 0xff } else { 0 });
        let test = face.compare_op(CompareOp::NOT_EQUAL).compare_mask(STENCIL_BITS);
        let face = match (tested, writes) {
            (true, true) => test.fail_op(StencilOp::INVERT).pass_op(StencilOp::INCREMENT_AND_WRAP),
            (true, false) => test,
            (false, _) => face
                .compare_op(CompareOp::ALWAYS)
                .pass_op(StencilOp::REPLACE)
                .reference(STENCIL_REFERENCE),
        };
        desc = desc.stencil(face, face);
    }
    blendable(program)
        .filter(|_| blended)
        .fold(desc, |desc, location| desc.blend(location, Blend::ADD))
}
