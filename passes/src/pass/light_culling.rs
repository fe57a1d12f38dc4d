//! Finding the lights that reach each part of the view.

use bytemuck::{Pod, Zeroable};
use framefuse::{Device, Frame};

use super::compute::LazyCompute;
use crate::error::Result;
use crate::gpu::{GRID_BINDING, LIGHTS_BINDING, VIEW_BINDING, View};
use crate::shaders::Shaders;

const MIN_TILE_SIZE: u32 = 8;
/// Tiles grow with the picture, so the grid's memory does not.
const MAX_TILES_ACROSS: u32 = 64;
/// In perspective, these reach a million times as far as the near plane.
const SLICES: u32 = 160;
const GROUP_ROWS: u32 = 64;

/// `GridShape` in `light_grid.glsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct GridShape {
    tile_size: u32,
    columns: u32,
    tiles: u32,
    slices: u32,
}

/// Marks the lights that reach each tile of the screen and each slice of depth, in compute.
///
/// It reads no depth, so it serves transparent surfaces too and splits no scope. Each light has a
/// bit in each cell, so no cell can overflow, and the picture is the same as without it.
#[derive(Debug)]
pub struct LightCullingPass {
    pipeline: LazyCompute,
}

impl LightCullingPass {
    constructor!();

    pub(crate) fn with_shaders(_: &Device, shaders: &Shaders) -> Result<Self> {
        Ok(Self { pipeline: LazyCompute::new(shaders, "light_culling.comp")? })
    }

    /// Declares the pass, named `light culling`, and sets [`View::light_grid`] for later passes.
    ///
    /// # Errors
    /// If the pipeline cannot be made.
    pub fn add_to<'a>(&'a self, frame: &mut Frame<'a>, view: &mut View) -> Result<()> {
        let pipeline = self.pipeline.get(frame.device())?;
        let [width, height] = view.size;
        let tile_size = width.max(height).div_ceil(MAX_TILES_ACROSS).max(MIN_TILE_SIZE);
        let columns = width.div_ceil(tile_size);
        let tiles = columns * height.div_ceil(tile_size);
        let shape = GridShape { tile_size, columns, tiles, slices: SLICES };

        // The size is part of the plan, so it changes seldom as lights come and go.
        let (rows, words) = (tiles + SLICES, view.light_count.div_ceil(32).max(1));
        let room = u64::from(rows) * u64::from(words.next_power_of_two());
        let grid = frame.buffer("light grid", size_of::<GridShape>() as u64 + 4 * room);
        frame
            .compute("light culling")
            .uniform(VIEW_BINDING, view.uniforms)
            .storage_read(LIGHTS_BINDING, view.lights)
            .storage_write(GRID_BINDING, grid)
            .overwrite(grid)
            .dispatch(pipeline, [rows.div_ceil(GROUP_ROWS), words, 1], &shape);
        view.light_grid = Some(grid);
        Ok(())
    }
}
