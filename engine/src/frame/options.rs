//! A renderer's settings.

use crate::compile::CompileOptions;

/// How a [`Renderer`](super::Renderer) works. All of it can change between frames. None of it
/// changes a pixel, except as [`CompileOptions`] says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RendererOptions {
    /// The compiler's switches.
    pub compile: CompileOptions,
    /// The most threads that record a frame. 0, the default, takes as many as there are.
    pub threads: usize,
    /// The least work that is worth a thread, counted in draws. A pass counts as three.
    pub draws_per_thread: usize,
    /// Whether threads share a scope through secondary command buffers, where the device allows.
    /// Otherwise, and on drivers where that is the faster way, they suspend and resume it.
    pub secondaries: bool,
    /// Whether order-free draws are grouped by state, and unchanged state is skipped.
    pub batch_state: bool,
    /// The frames that may be unfinished at once, the one being declared included.
    pub frames_in_flight: usize,
    /// Whether to time each step on the GPU. That is also done while puffin's scopes are on.
    pub gpu_timing: bool,
}

impl RendererOptions {
    /// Every optimisation off, on one thread: the engine as its own reference.
    pub const REFERENCE: Self = Self {
        compile: CompileOptions::REFERENCE,
        threads: 1,
        batch_state: false,
        ..Self::DEFAULT
    };

    const DEFAULT: Self = Self {
        compile: CompileOptions::DEFAULT,
        threads: 0,
        draws_per_thread: 2048,
        secondaries: true,
        batch_state: true,
        frames_in_flight: 2,
        gpu_timing: false,
    };
}

impl Default for RendererOptions {
    fn default() -> Self {
        Self::DEFAULT
    }
}
