//! Running random frames on a device.

use std::ops::Range;

use framefuse::plan::Access;
use framefuse::{
    AnyResource, Buffer, Dispatch, Draw, DrawList, Frame, Image, Plan, Problem, Readback, Renderer,
    RendererOptions, Result, vk,
};

use super::contents::Contents;
use super::declare::Handles;
use super::evaluate::evaluate;
use super::false_hazard::is_false_hazard;
use super::frame::{Call, Origin, Pass, RandomFrame, Work};
use super::generate::Recipe;
use super::pipelines::Pipelines;
use super::program::{DISPATCH_OFFSET, GRID, INDEX_OFFSET, Slot};
use super::texels;
use crate::{Gpu, check_plan};

/// Runs the frame of each seed with every optimisation on, and as the reference, all on one
/// renderer. Both runs must match the CPU. `inspect` sees the plan of each optimised run.
///
/// Where the engine refuses a frame because the driver would get it wrong, the seed's
/// [cautious](Recipe::CAUTIOUS) frame runs in its place. Returns how often that happened.
pub fn check_on_device(gpu: &Gpu, seeds: Range<u64>, mut inspect: impl FnMut(&Plan)) -> usize {
    let (mut runner, mut refused) = (Runner::new(gpu), 0);
    for seed in seeds {
        let plan = runner.check_seed(seed, &Recipe::RUNNABLE).or_else(|_| {
            refused += 1;
            runner.check_seed(seed, &Recipe::CAUTIOUS)
        });
        inspect(&plan.unwrap_or_else(|error| panic!("the cautious frame of seed {seed}: {error}")));
    }
    refused
}

fn varied_options(seed: u64) -> RendererOptions {
    let mut options = RendererOptions::default();
    options.threads = [1, 2, 8][(seed % 3) as usize];
    options.secondaries = seed.is_multiple_of(2);
    options.draws_per_thread = 1;
    options
}

/// One renderer, and the pipelines that its random frames have needed.
#[derive(Debug)]
pub struct Runner<'a> {
    gpu: &'a Gpu,
    renderer: Renderer,
    pipelines: Pipelines,
}

enum Import {
    Image(Image),
    Buffer(Buffer),
}

impl Import {
    fn bring(&self, frame: &mut Frame<'_>, name: &str) -> AnyResource {
        match self {
            Self::Image(image) => frame.import_image(name, image).into(),
            Self::Buffer(buffer) => frame.import_buffer(name, buffer).into(),
        }
    }
}

/// Prints a frame if anything panics while it runs.
struct Culprit<'a>(&'a RandomFrame, RendererOptions);

impl Drop for Culprit<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}under {:?}", self.0, self.1);
        }
    }
}

impl<'a> Runner<'a> {
    /// A runner with a new renderer.
    pub fn new(gpu: &'a Gpu) -> Self {
        Self { gpu, renderer: Renderer::new(gpu), pipelines: Pipelines::default() }
    }

    /// The renderer.
    pub fn renderer(&mut self) -> &mut Renderer {
        &mut self.renderer
    }

    /// Runs a frame made by [`Recipe::RUNNABLE`], between one that fills its imports and one that
    /// reads them back, and returns its plan.
    ///
    /// Panics unless the results match the CPU's byte for byte, and neither the plan checker nor
    /// the validation layer objects.
    ///
    /// # Errors
    /// If the frame is refused as a [`DriverFault`](Problem::DriverFault).
    pub fn check(&mut self, random: &RandomFrame, options: RendererOptions) -> Result<Plan> {
        let _culprit = Culprit(random, options);
        *self.renderer.options_mut() = options;
        let (plan, found) = self.run(random).inspect_err(|error| {
            assert!(matches!(error.problem(), Some(Problem::DriverFault { .. })), "{error}");
        })?;
        check_plan(&plan, self.gpu.capabilities())
            .unwrap_or_else(|violation| panic!("{violation}\n{plan}"));
        for ((cell, found), expected) in random.results.iter().zip(found).zip(evaluate(random)) {
            assert!(
                found == expected,
                "{cell:?} differs from the CPU's\n{found:?}\n{expected:?}\n{plan}"
            );
        }
        let mut messages = self.gpu.validation_log().expect("tests run under validation").take();
        messages.retain(|message| !is_false_hazard(message, &plan));
        assert!(messages.is_empty(), "the validation layer says: {}\n{plan}", messages[0]);
        Ok(plan)
    }

    fn check_seed(&mut self, seed: u64, recipe: &Recipe) -> Result<Plan> {
        let frame = RandomFrame::new(seed, recipe);
        let plan = self.check(&frame, varied_options(seed))?;
        self.check(&frame, RendererOptions::REFERENCE)?;
        if seed.is_multiple_of(4) {
            // The plan is cached by now, and the reference has used its memory in between.
            self.check(&frame, varied_options(seed + 1))?;
        }
        Ok(plan)
    }

    fn run(&mut self, random: &RandomFrame) -> Result<(Plan, Vec<Vec<u8>>)> {
        let initial = Contents::initial(random);
        let imports = self.create_imports(&initial)?;
        self.submit(&initial, &imports)?;
        let plan = self.renderer.plan().expect("a frame has just run").clone();

        let mut frame = self.renderer.begin_frame()?;
        let mut readbacks = Vec::new();
        for cell in &random.results {
            let import = imports[cell.resource].as_ref().expect("results lie in imports");
            readbacks.push(
                match Handles::select(import.bring(&mut frame, "result"), &cell.view()) {
                    AnyResource::Image(image) => frame.read_image(image),
                    AnyResource::Buffer(buffer) => frame.read_buffer(buffer),
                    other => unreachable!("{other:?}"),
                },
            );
        }
        frame.submit()?;
        let bytes = |readback: &Readback| readback.wait().map(<[u8]>::to_vec);
        Ok((plan, readbacks.iter().map(bytes).collect::<Result<_>>()?))
    }

    /// Creates each import, fills it, and leaves it in its start state.
    fn create_imports(&mut self, initial: &Contents<'_>) -> Result<Vec<Option<Import>>> {
        let mut imports = Vec::new();
        let mut frame = self.renderer.begin_frame()?;
        for (index, resource) in initial.frame.resources.iter().enumerate() {
            let Origin::Imported { start, .. } = resource.origin else {
                imports.push(None);
                continue;
            };
            let whole = resource.whole(index);
            let import = match resource.is_buffer {
                true => Import::Buffer(self.gpu.create_buffer("import", resource.bytes(&whole))?),
                false => Import::Image(self.gpu.create_image("import", resource.desc)?),
            };
            let id = import.bring(&mut frame, "import");
            for view in whole.cells().filter(|_| resource.starts_filled()).map(|cell| cell.view()) {
                let bytes = frame.upload("bytes", &initial.pack(&view));
                match Handles::select(id, &view) {
                    AnyResource::Image(image) => {
                        frame.transfer("fill").copy_buffer_to_image(bytes, image)
                    }
                    AnyResource::Buffer(buffer) => {
                        frame.transfer("fill").copy_buffer(bytes, buffer)
                    }
                    other => unreachable!("{other:?}"),
                }
            }
            if resource.starts_filled() {
                frame.export(id, start);
            }
            imports.push(Some(import));
        }
        frame.submit()?;
        Ok(imports)
    }

    fn submit(&mut self, initial: &Contents<'_>, imports: &[Option<Import>]) -> Result<()> {
        let Self { gpu, renderer, pipelines } = self;
        let random = initial.frame;
        let lists: Vec<DrawList>;
        let mut frame = renderer.begin_frame()?;
        let handles = declare_resources(&mut frame, initial, imports)?;
        lists = random
            .passes
            .iter()
            .map(|pass| draw_list(gpu, pipelines, &handles, pass))
            .collect::<Result<_>>()?;

        for (index, (pass, list)) in random.passes.iter().zip(&lists).enumerate() {
            let name = &format!("p{index}");
            match &pass.work {
                Work::Raster { canvas, draws, .. } => {
                    let builder = handles.raster(frame.raster(name), pass, *canvas);
                    match draws.first().map(|draw| draw.salt % 3) {
                        None => {}
                        Some(0) => builder.record(|commands| commands.draws(list)),
                        Some(_) => builder.draws(list),
                    }
                }
                Work::Compute { program, dispatch, .. } => {
                    let (pipeline, push) = (pipelines.compute(gpu, program)?, push(dispatch));
                    let arguments = pass.find(Access::Indirect).map(|view| handles.buffer(view));
                    handles.compute(frame.compute(name), pass).record(move |commands| {
                        let dispatch = match arguments {
                            Some(buffer) => Dispatch::indirect(&pipeline, buffer, DISPATCH_OFFSET),
                            None => Dispatch::new(&pipeline, [1, 1, GRID[2]]),
                        };
                        commands.dispatch(&dispatch.push(&push))
                    });
                }
                _ => handles.transfer(frame.transfer(name), pass),
            }
        }
        frame.submit().map(drop)
    }
}

fn declare_resources<'r>(
    frame: &mut Frame<'_>,
    initial: &Contents<'r>,
    imports: &[Option<Import>],
) -> Result<Handles<'r>> {
    let mut ids = Vec::new();
    for (index, (resource, import)) in initial.frame.resources.iter().zip(imports).enumerate() {
        let (name, whole) = (&format!("r{index}"), resource.whole(index));
        let id = match (import, resource.origin, resource.is_buffer) {
            (Some(import), ..) => import.bring(frame, name),
            (_, Origin::Constant, true) => frame.upload(name, &initial.pack(&whole)).into(),
            (_, Origin::Constant, false) => {
                let texture =
                    frame.device().create_texture(name, resource.desc, &initial.pack(&whole))?;
                frame.import_texture(name, &texture).into()
            }
            (_, _, true) => frame.buffer(name, resource.bytes(&whole)).into(),
            (_, _, false) => frame.image(name, resource.desc).into(),
        };
        if let Origin::Imported { end: Some(end), .. } = resource.origin {
            frame.export(id, end);
        }
        ids.push(id);
    }
    Ok(Handles { frame: initial.frame, ids })
}

fn push(call: &Call) -> [u32; 3] {
    [call.salt, call.holes.into(), texels::fraction(call.depth.into()).to_bits()]
}

fn draw_list(
    gpu: &Gpu,
    pipelines: &mut Pipelines,
    handles: &Handles<'_>,
    pass: &Pass,
) -> Result<DrawList> {
    let mut list = DrawList::default();
    let Work::Raster { program, draws, .. } = &pass.work else { return Ok(list) };
    let buffer = |access| pass.find(access).map(|view| handles.buffer(view));
    for call in draws {
        let (pipeline, push) = (pipelines.raster(gpu, pass, program, call)?, push(call));
        let mut draw = match buffer(Access::Indirect) {
            Some(arguments) => Draw::indirect(&pipeline, arguments, 0, 1),
            None => Draw::new(&pipeline, 0..4),
        };
        if let Some(indices) = buffer(Access::Indices) {
            draw = draw.index_buffer(indices, INDEX_OFFSET, vk::IndexType::UINT32);
        }
        if let Some(vertices) = buffer(Access::Vertices) {
            draw = draw.vertex_buffer(0, vertices, 0);
        }
        for slot in &program.slots {
            if let &Slot::Output { location, .. } = slot {
                draw = draw.write_mask(
                    location,
                    vk::ColorComponentFlags::from_raw(call.write_mask(location)),
                );
            }
        }
        list.push(&draw.push(&push));
    }
    Ok(list)
}
