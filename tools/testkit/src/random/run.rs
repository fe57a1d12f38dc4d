//! Running random frames on a device.

use std::ops::Range;

use framefuse::{Plan, Problem, Readback, Renderer, RendererOptions, Result};

use super::frame::RandomFrame;
use super::generate::Recipe;
use super::hosted::HostedImages;
use super::loaded::Loaded;
use super::pipelines::Pipelines;
use crate::{Gpu, check_plan};

/// Runs the frame of each seed with every optimisation on, and as the reference, all on one
/// renderer. Both runs must match the CPU. `inspect` sees the plan of each optimised run.
///
/// Where the engine refuses a frame because the driver would get it wrong, the seed's
/// [cautious](Recipe::CAUTIOUS) frame runs in its place. Returns how often that happened.
pub fn check_on_device(gpu: &Gpu, seeds: Range<u64>, mut inspect: impl FnMut(&Plan)) -> usize {
    check_seeds(gpu, seeds, [Recipe::RUNNABLE, Recipe::CAUTIOUS], |_, plan| inspect(plan))
}

/// Like [`check_on_device`], with [expressive](Recipe::expressive) frames.
pub fn check_expressive_on_device(
    gpu: &Gpu,
    seeds: Range<u64>,
    inspect: impl FnMut(&RandomFrame, &Plan),
) -> usize {
    check_seeds(gpu, seeds, [Recipe::RUNNABLE, Recipe::CAUTIOUS].map(Recipe::expressive), inspect)
}

/// Like [`check_on_device`], with the [GPU-driven](Recipe::gpu_driven) frames that the device can run.
pub fn check_gpu_driven_on_device(
    gpu: &Gpu,
    seeds: Range<u64>,
    inspect: impl FnMut(&RandomFrame, &Plan),
) -> usize {
    let recipes = [Recipe::RUNNABLE, Recipe::CAUTIOUS];
    check_seeds(gpu, seeds, recipes.map(|own| own.gpu_driven(gpu.capabilities().features)), inspect)
}

fn check_seeds(
    gpu: &Gpu,
    seeds: Range<u64>,
    [bold, cautious]: [Recipe; 2],
    mut inspect: impl FnMut(&RandomFrame, &Plan),
) -> usize {
    let (mut runner, mut refused) = (Runner::new(gpu), 0);
    for seed in seeds {
        let outcome = runner.check_seed(seed, &bold).or_else(|_| {
            refused += 1;
            runner.check_seed(seed, &cautious)
        });
        let (frame, plan) =
            outcome.unwrap_or_else(|error| panic!("the cautious frame of seed {seed}: {error}"));
        inspect(&frame, &plan);
    }
    refused
}

/// One, two or eight threads, in either form.
pub fn varied_options(seed: u64) -> RendererOptions {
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
    hosted: HostedImages<'a>,
    /// The seed of the last frame submitted, unless that filled imports or read results.
    last_run: Option<u64>,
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
        let (renderer, hosted) = (Renderer::new(gpu), HostedImages::new(gpu));
        Self { gpu, renderer, pipelines: Pipelines::default(), hosted, last_run: None }
    }

    /// The renderer.
    pub fn renderer(&mut self) -> &mut Renderer {
        &mut self.renderer
    }

    /// Runs a frame made by [`Recipe::RUNNABLE`], between one that fills its imports and one that
    /// reads them back, and returns its plan. A frame with a history runs twice.
    ///
    /// Panics unless the results match the CPU's byte for byte, and neither the plan checker nor
    /// the validation layer objects.
    ///
    /// # Errors
    /// If the frame is refused as a [`DriverFault`](Problem::DriverFault).
    pub fn check(&mut self, random: &RandomFrame, options: RendererOptions) -> Result<Plan> {
        let outcome = self.with_loaded([random], |this, [loaded]| {
            let mut plan = this.run(loaded, options)?;
            if random.has_history() {
                plan = this.run(loaded, options)?;
            }
            let _culprit = Culprit(random, options);
            let readbacks = this.read(loaded)?;
            for ((view, found), expected) in
                random.results.iter().zip(readbacks).zip(loaded.expected())
            {
                let found = found.wait()?;
                assert!(
                    found == expected,
                    "{view:?} differs from the CPU's\n{found:?}\n{expected:?}\n{plan}"
                );
            }
            this.gpu.assert_silent();
            Ok(plan)
        });
        outcome.inspect_err(|error| {
            let is_refusal = matches!(error.problem(), Some(Problem::DriverFault { .. }));
            assert!(is_refusal, "{error}\n{random}under {options:?}");
        })
    }

    /// Like [`check`](Self::check), for a driver that draws nothing: it reads no result.
    ///
    /// # Errors
    /// The frame's.
    pub fn record(&mut self, random: &RandomFrame, options: RendererOptions) -> Result<Plan> {
        self.with_loaded([random], |this, [loaded]| this.run(loaded, options))
    }

    fn check_seed(&mut self, seed: u64, recipe: &Recipe) -> Result<(RandomFrame, Plan)> {
        let frame = RandomFrame::new(seed, recipe);
        let plan = self.check(&frame, varied_options(seed))?;
        self.check(&frame, RendererOptions::REFERENCE)?;
        if seed.is_multiple_of(4) {
            // The plan is cached by now, and the reference has used its memory in between.
            self.check(&frame, varied_options(seed + 1))?;
        }
        Ok((frame, plan))
    }

    /// Fills the imports of each frame, in a frame of its own, and lends them to `work`.
    pub(super) fn with_loaded<'r, const N: usize, T>(
        &mut self,
        frames: [&'r RandomFrame; N],
        work: impl FnOnce(&mut Self, [&mut Loaded<'r>; N]) -> Result<T>,
    ) -> Result<T> {
        self.hosted.trim();
        self.last_run = None;
        let mut all = Vec::new();
        for random in frames {
            let mut frame = self.renderer.begin_frame()?;
            // SAFETY: `all` is dropped when this call ends, and `work` loads no more.
            #[allow(unsafe_code, reason = "the engine only borrows a host's image")]
            let hosted = |desc| unsafe { self.hosted.create(desc) };
            all.push(Loaded::new(random, &mut frame, hosted)?);
            frame.submit()?;
        }
        let mut each = all.iter_mut();
        work(self, frames.map(|_| each.next().expect("each frame has been loaded")))
    }

    /// Submits the frame once more, without waiting for it. Panics if the plan checker or the
    /// validation layer objects.
    pub(super) fn run(
        &mut self,
        loaded: &mut Loaded<'_>,
        options: RendererOptions,
    ) -> Result<Plan> {
        let random = loaded.initial.frame;
        let _culprit = Culprit(random, options);
        *self.renderer.options_mut() = options;
        let (repeats, mut lists) = (self.last_run == Some(random.seed), Vec::new());
        let mut frame = self.renderer.begin_frame()?;
        loaded.declare(&mut frame, &mut self.pipelines, &mut lists, repeats)?;
        frame.submit()?;
        self.last_run = Some(random.seed);
        loaded.runs.push(repeats);

        let plan = self.renderer.plan().expect("a frame has just run").clone();
        check_plan(&plan, self.gpu.capabilities())
            .unwrap_or_else(|violation| panic!("{violation}\n{plan}"));
        let messages = self.gpu.validation_log().expect("tests run under validation").take();
        assert!(messages.is_empty(), "the validation layer says: {}\n{plan}", messages[0]);
        Ok(plan)
    }

    /// Submits a frame that reads the results back, without waiting for it.
    pub(super) fn read(&mut self, loaded: &Loaded<'_>) -> Result<Vec<Readback>> {
        self.last_run = None;
        let mut frame = self.renderer.begin_frame()?;
        let readbacks = loaded.read(&mut frame);
        frame.submit().map(|()| readbacks)
    }
}
