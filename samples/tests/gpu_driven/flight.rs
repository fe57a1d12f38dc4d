//! The example's own frames, with each plan checked.

#[path = "../../examples/gpu_driven/passes.rs"]
mod passes;
#[path = "../../examples/gpu_driven/scene.rs"]
mod scene;
#[path = "../../examples/gpu_driven/world.rs"]
mod world;

use framefuse::{FrameStats, Plan, Renderer, RendererOptions, Result};
use framefuse_testkit::{Gpu, assert_sound};

/// What one frame did.
pub struct Seen {
    pub pixels: Vec<u8>,
    /// The instances drawn early, and late.
    pub draws: [u32; 2],
    pub plan: Plan,
    pub stats: FrameStats,
}

/// Draws a frame at each step of the camera, with culling or without, and hands it to `see`.
pub fn fly<T>(
    gpu: &Gpu,
    instances: u32,
    steps: &[(u32, bool)],
    mut see: impl FnMut(Seen) -> T,
) -> Result<Vec<T>> {
    let mut renderer = Renderer::new(gpu);
    let scene = scene::Scene::new(gpu, &mut renderer, instances)?;
    let passes = passes::Passes::new(gpu, &scene)?;
    let draw = |&(step, culls)| {
        let mut frame = renderer.begin_frame()?;
        // The odd height leaves the pyramid a row of pixels with no partner.
        let drawn = passes.add_to(&mut frame, passes::Shot { size: [240, 135], step, culls });
        let [early, late] = drawn.counts.map(|counts| frame.read_buffer(counts));
        let pixels = frame.read_image(drawn.picture);
        frame.submit()?;
        let (pixels, plan) = (pixels.wait()?.to_vec(), renderer.plan().unwrap().clone());
        assert_sound(&plan, gpu.capabilities(), &RendererOptions::default().compile);
        gpu.assert_silent();
        Ok(see(Seen {
            pixels,
            draws: [passes::draws(&early)?, passes::draws(&late)?],
            plan,
            stats: *renderer.stats(),
        }))
    };
    steps.iter().map(draw).collect()
}

/// Whether the passes from the late G-buffer on are one scope.
pub fn ends_in_one_scope(plan: &Plan) -> bool {
    plan.scope_names().last().unwrap() == &["late g-buffer", "lighting", "tone mapping"]
}
