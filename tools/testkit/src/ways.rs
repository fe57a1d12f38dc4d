//! Running one frame in every way that must not change a pixel.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use framefuse::{Frame, FrameStats, Plan, Readback, Renderer, RendererOptions};

use crate::Gpu;

/// A [`Frame`] whose passes can borrow from outside the closure that declares them.
#[derive(Debug)]
pub struct TestFrame<'a, 'outside>(Frame<'a>, PhantomData<&'a &'outside ()>);

impl<'a> Deref for TestFrame<'a, '_> {
    type Target = Frame<'a>;

    fn deref(&self) -> &Frame<'a> {
        &self.0
    }
}

impl<'a> DerefMut for TestFrame<'a, '_> {
    fn deref_mut(&mut self) -> &mut Frame<'a> {
        &mut self.0
    }
}

/// What a frame gave.
#[derive(Debug)]
pub struct Outcome {
    /// The bytes of each read-back.
    pub bytes: Vec<Vec<u8>>,
    /// The plan.
    pub plan: Plan,
    /// The counts from recording.
    pub stats: FrameStats,
}

impl Outcome {
    /// A read-back, as texels.
    pub fn texels<T: Pod>(&self, readback: usize) -> Vec<T> {
        self.bytes[readback]
            .chunks_exact(size_of::<T>())
            .map(bytemuck::pod_read_unaligned)
            .collect()
    }

    /// The one value that every texel of a read-back must have.
    #[track_caller]
    pub fn flat<T: Pod + PartialEq + std::fmt::Debug>(&self, readback: usize) -> T {
        let texels = self.texels::<T>(readback);
        assert!(texels.iter().all(|texel| *texel == texels[0]), "not one value: {texels:?}");
        texels[0]
    }
}

/// The default options on one thread; the reference; and 2 and 8 threads in both recording forms,
/// merged and not.
pub fn ways() -> Vec<RendererOptions> {
    let with = |threads, secondaries, merge| {
        let mut options = RendererOptions::default();
        (options.threads, options.secondaries, options.draws_per_thread) =
            (threads, secondaries, 1);
        options.compile.merge = merge;
        options
    };
    vec![
        with(1, true, true),
        RendererOptions::REFERENCE,
        with(2, true, true),
        with(2, false, true),
        with(8, true, true),
        with(8, false, true),
        with(2, true, false),
        with(8, false, false),
    ]
}

impl Gpu {
    /// Runs one frame on `renderer` and waits for its read-backs.
    #[track_caller]
    pub fn run<'outside, R: IntoIterator<Item = Readback>>(
        &'outside self,
        renderer: &mut Renderer,
        declare: impl FnOnce(&mut TestFrame<'_, 'outside>) -> R,
    ) -> Outcome {
        self.try_run(renderer, declare).unwrap_or_else(|error| panic!("{error}"))
    }

    /// Like [`run`](Self::run), for a frame that may fail.
    ///
    /// # Errors
    /// The frame's.
    #[track_caller]
    pub fn try_run<'outside, R: IntoIterator<Item = Readback>>(
        &'outside self,
        renderer: &mut Renderer,
        declare: impl FnOnce(&mut TestFrame<'_, 'outside>) -> R,
    ) -> framefuse::Result<Outcome> {
        let mut frame = TestFrame(renderer.begin_frame()?, PhantomData);
        let readbacks = declare(&mut frame);
        { frame }.0.submit()?;
        let bytes = readbacks.into_iter().map(|readback| readback.wait().map(<[u8]>::to_vec));
        let bytes = bytes.collect::<Result<_, _>>()?;
        self.assert_silent();
        let plan = renderer.plan().expect("a frame has just run").clone();
        crate::assert_sound(&plan, self.capabilities(), &renderer.options().compile);
        Ok(Outcome { bytes, plan, stats: *renderer.stats() })
    }

    /// Runs a frame in each of the [`ways`], and fails unless all give the same bytes.
    /// Returns the outcome of the first: every optimisation on, and one thread.
    #[track_caller]
    pub fn run_every_way<'outside, R: IntoIterator<Item = Readback>>(
        &'outside self,
        mut declare: impl FnMut(&mut TestFrame<'_, 'outside>) -> R,
    ) -> Outcome {
        let mut renderer = Renderer::new(self);
        let mut first: Option<Outcome> = None;
        for options in ways() {
            *renderer.options_mut() = options;
            let outcome = self.run(&mut renderer, &mut declare);
            assert!(!outcome.bytes.is_empty(), "a frame with no read-back shows nothing");
            if let Some(first) = &first {
                let differs = first.bytes.iter().zip(&outcome.bytes).position(|(a, b)| a != b);
                assert_eq!(
                    differs, None,
                    "this read-back differs under {options:?}\n{}",
                    first.plan
                );
            }
            first.get_or_insert(outcome);
        }
        first.expect("there are ways")
    }
}
