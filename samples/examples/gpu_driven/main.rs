//! A valley of 100,000 instances, of which the GPU decides what to draw.
//!
//! `world.rs` makes the instances, `scene.rs` puts them on the GPU, and `passes.rs` is the frame.

mod passes;
mod scene;
mod world;

use std::path::PathBuf;

use clap::{Parser, value_parser};
use framefuse::{Device, DeviceOptions, Renderer};

use crate::passes::{Passes, Shot};
use crate::scene::Scene;

#[derive(Parser)]
struct Flags {
    /// The PNG to write
    #[arg(long, default_value = "gpu-driven.png")]
    out: PathBuf,
    /// The picture's width; its height is 9/16 of that
    #[arg(long, default_value_t = 1280, value_parser = value_parser!(u32).range(16..=8192))]
    width: u32,
    /// The number of columns and trees
    #[arg(long, default_value_t = 100_000, value_parser = value_parser!(u32).range(100..=250_000))]
    instances: u32,
    /// Draws every instance
    #[arg(long)]
    no_culling: bool,
    /// Features to leave unused, such as "mesh-shaders,ray-queries"
    #[arg(long, default_value = "")]
    without: String,
}

fn main() -> anyhow::Result<()> {
    let flags = Flags::parse();
    let mut options = DeviceOptions::default();
    options.without = flags.without.parse()?;
    let device = Device::new(&options)?;
    let mut renderer = Renderer::new(&device);
    let scene = Scene::new(&device, &mut renderer, flags.instances)?;
    let passes = Passes::new(&device, &scene)?;
    let size @ [width, height] = [flags.width, flags.width * 9 / 16];

    // Each frame starts from what the last one saw, so culling settles in the third.
    for step in 0..3 {
        let mut frame = renderer.begin_frame()?;
        let drawn = passes.add_to(&mut frame, Shot { size, step, culls: !flags.no_culling });
        let counts = drawn.counts.map(|counts| frame.read_buffer(counts));
        let pixels = (step == 2).then(|| frame.read_image(drawn.picture));
        frame.submit()?;

        let [early, late] = [passes::draws(&counts[0])?, passes::draws(&counts[1])?];
        println!("frame {step}: {early} early and {late} late draws, of {}", flags.instances);
        if let Some(pixels) = pixels {
            image::save_buffer(&flags.out, pixels.wait()?, width, height, image::ColorType::Rgba8)?;
        }
    }
    println!("scopes: {:?}", renderer.plan().expect("a frame has run").scope_names());
    Ok(())
}
