//! The draws or the dispatch of one random pass.

use framefuse::plan::Access;
use framefuse::{
    BindGroup, BufferId, ComputeCommands, ComputePipeline, Device, Dispatch, Draw, DrawList,
    RasterCommands, RasterPipeline, Result, Sampler, Subimage, TextureTable, vk,
};

use super::declare::Handles;
use super::frame::{Call, Pass, Work};
use super::pipelines::Pipelines;
use super::program::{
    DISPATCH_OFFSET, GRID, GROUP, INDEX_OFFSET, MOST_UNBOUND, Program, Route, Slot, TABLE,
};
use super::texels;

/// For each slot with no binding, an index, or an address and a length.
type Unbound = [[u32; 4]; MOST_UNBOUND];

/// Where the arguments hold the counts 0 and 1.
const COUNT_OFFSETS: [u64; 2] = [8, 4];

pub(super) struct Commands<'r> {
    handles: Handles<'r>,
    pass: &'r Pass,
    /// One for each draw.
    raster: Vec<RasterPipeline>,
    compute: Option<ComputePipeline>,
    group: Option<BindGroup>,
    table: Option<TextureTable>,
}

impl<'r> Commands<'r> {
    pub fn new(
        device: &Device,
        pipelines: &mut Pipelines,
        handles: &Handles<'r>,
        pass: &'r Pass,
        group: Option<BindGroup>,
    ) -> Result<Self> {
        let (mut raster, mut compute) = (Vec::new(), None);
        match &pass.work {
            Work::Raster { program, draws, .. } => {
                raster = draws
                    .iter()
                    .map(|draw| pipelines.raster(device, pass, program, draw))
                    .collect::<Result<_>>()?;
            }
            Work::Compute { program, .. } => compute = Some(pipelines.compute(device, program)?),
            _ => {}
        }
        let table =
            pass.program().map_or(Ok(None), |program| pipelines.table_of(device, program))?;
        Ok(Self { handles: handles.clone(), pass, raster, compute, group, table })
    }

    /// Whether its push constants are known only in a callback.
    pub fn has_unbound(&self) -> bool {
        self.pass.program().is_some_and(|program| program.unbound().next().is_some())
    }

    pub fn draw(&self, commands: &mut RasterCommands<'_>) -> Result<()> {
        let unbound = self.unbound(
            |buffer| commands.address(buffer),
            |table, image| commands.index_in(table, image, Sampler::NEAREST),
        )?;
        commands.draws(&self.draws(unbound))
    }

    pub fn dispatch(&self, commands: &mut ComputeCommands<'_>) -> Result<()> {
        let (Work::Compute { dispatch: call, .. }, Some(pipeline)) =
            (&self.pass.work, &self.compute)
        else {
            unreachable!("{:?} is no compute pass", self.pass)
        };
        let unbound = self.unbound(
            |buffer| commands.address(buffer),
            |table, image| commands.index_in(table, image, Sampler::NEAREST),
        )?;
        let dispatch = match self.buffer(Access::Indirect) {
            Some(buffer) => Dispatch::indirect(pipeline, buffer, DISPATCH_OFFSET),
            None => Dispatch::new(pipeline, [1, 1, GRID[2]]),
        };
        let dispatch = self.groups().fold(dispatch, |all, (set, own)| all.group(set, own));
        match unbound {
            Some(unbound) => commands.dispatch(&dispatch.push(&long_push(call, unbound))),
            None => commands.dispatch(&dispatch.push(&push(call))),
        }
    }

    pub fn draws(&self, unbound: Option<Unbound>) -> DrawList {
        let mut list = DrawList::default();
        let Work::Raster { program, draws, .. } = &self.pass.work else { return list };
        for (call, pipeline) in draws.iter().zip(&self.raster) {
            let mut draw = self.launch(program, call, pipeline);
            if let Some(indices) = self.buffer(Access::Indices) {
                draw = draw.index_buffer(indices, INDEX_OFFSET, vk::IndexType::UINT32);
            }
            if let Some(vertices) = self.buffer(Access::Vertices) {
                draw = draw.vertex_buffer(0, vertices, 0);
            }
            draw = self.groups().fold(draw, |all, (set, own)| all.group(set, own));
            if let Some(rectangle) = call.viewport {
                let [[x, y], [width, height]] = rectangle.map(|pair| pair.map(|own| own as f32));
                draw = draw.viewport(vk::Viewport {
                    x,
                    y,
                    width,
                    height,
                    min_depth: 0.0,
                    max_depth: 1.0,
                });
            }
            if let Some(reference) = call.stencil_reference {
                draw = draw.stencil_reference(reference.into());
            }
            for slot in &program.slots {
                if let &Slot::Output { location, .. } = slot {
                    draw = draw.write_mask(
                        location,
                        vk::ColorComponentFlags::from_raw(call.write_mask(location)),
                    );
                }
            }
            match unbound {
                Some(unbound) => list.push(&draw.push(&long_push(call, unbound))),
                None => list.push(&draw.push(&push(call))),
            }
        }
        list
    }

    fn launch<'a>(&self, program: &Program, call: &Call, pipeline: &'a RasterPipeline) -> Draw<'a> {
        let offset = if program.front.has_meshes() { DISPATCH_OFFSET } else { 0 };
        match (self.buffer(Access::Indirect), call.counted) {
            (Some(own), Some(count)) => {
                Draw::indirect_count(pipeline, own, offset, own, COUNT_OFFSETS[count as usize], 2)
            }
            (Some(own), None) => Draw::indirect(pipeline, own, offset, 1),
            (None, _) if program.front.has_meshes() => Draw::mesh(pipeline, [1; 3]),
            (None, _) => Draw::new(pipeline, 0..4),
        }
    }

    fn buffer(&self, access: Access) -> Option<BufferId> {
        self.pass.find(access).map(|view| self.handles.buffer(view))
    }

    fn groups(&self) -> impl Iterator<Item = (u32, &BindGroup)> {
        let table = self.table.iter().map(|table| (TABLE, table.group()));
        self.group.iter().map(|group| (GROUP, group)).chain(table)
    }

    fn unbound(
        &self,
        address: impl Fn(BufferId) -> Result<u64>,
        index: impl Fn(&TextureTable, Subimage) -> Result<u32>,
    ) -> Result<Option<Unbound>> {
        let mut all = None::<Unbound>;
        for (place, binding) in
            self.pass.program().into_iter().flat_map(Program::unbound).enumerate()
        {
            let used = &self.pass.uses[binding as usize];
            all.get_or_insert_default()[place] = match (&self.table, self.pass.route(binding)) {
                (Some(table), Route::Table) => [index(table, self.handles.image(used))?; 4],
                _ => {
                    let start = address(self.handles.buffer(&used.view))?;
                    let [words, _] = self.handles.frame.resources[used.view.resource].size(0);
                    [start as u32, (start >> 32) as u32, words, 0]
                }
            };
        }
        Ok(all)
    }
}

fn push(call: &Call) -> [u32; 3] {
    [call.salt, call.holes.into(), texels::fraction(call.depth.into()).to_bits()]
}

fn long_push(call: &Call, unbound: Unbound) -> [[u32; 4]; 1 + MOST_UNBOUND] {
    let [salt, holes, depth] = push(call);
    std::array::from_fn(|at| if at == 0 { [salt, holes, depth, 0] } else { unbound[at - 1] })
}
