//! The command line.

use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Parser, value_parser};
use framefuse::limits::MAX_THREADS;
use framefuse::{RendererOptions, ReportFormat};
use framefuse_passes::{DebugView, Msaa, Settings};
use framefuse_samples::import::limits::{MAX_IMAGE_EXTENT, MAX_OBJECTS};
use framefuse_samples::showcase::SHADOW_DISTANCE;

use crate::effects::Effects;

const MAX_LIGHTS: i64 = 1 << 14;

/// Draws a scene with framefuse's deferred renderer, and says how the frame was compiled.
#[derive(Debug, Parser)]
#[command(name = "framefuse-demo", version)]
pub struct Flags {
    /// A .gltf or .glb file [default: the built-in scene]
    pub scene: Option<PathBuf>,

    /// Where to write the last frame [default: framefuse-demo.png]
    #[arg(long, value_name = "FILE.png", value_parser = PathBufValueParser::new().try_map(png))]
    pub out: Option<PathBuf>,

    /// The picture's width and height
    #[arg(long, value_name = "WxH", default_value = "1280x720", value_parser = size)]
    pub size: [u32; 2],

    /// The frames to draw; animations advance 1/60 s with each
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u32).range(1..))]
    #[arg(allow_negative_numbers = true)]
    pub frames: u32,

    /// The threads to record on [default: as many as the frame is worth]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=MAX_THREADS as i64))]
    #[arg(allow_negative_numbers = true)]
    pub threads: Option<u32>,

    /// The objects of the built-in scene, each a separate draw [default: 700]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(..=MAX_OBJECTS as i64))]
    #[arg(allow_negative_numbers = true)]
    pub objects: Option<u32>,

    /// The point lights of the built-in scene, or those to add about a model [default: 24, or 0]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(..=MAX_LIGHTS))]
    #[arg(allow_negative_numbers = true)]
    pub lights: Option<u32>,

    /// The effects beyond the five passes: shadows, light-culling, ssao, taa and bloom
    #[arg(long, value_name = "none|all|LIST", default_value = "all")]
    pub effects: Effects,

    /// The samples in each pixel; only edge pixels are lit for each
    #[arg(long, value_name = "1|4", default_value = "1", value_parser = msaa)]
    #[arg(allow_negative_numbers = true)]
    pub msaa: Msaa,

    /// Show albedo, normal, roughness, metallic, occlusion, depth, edges or light-count
    #[arg(long, value_name = "VIEW", value_parser = debug_view)]
    pub show: Option<DebugView>,

    /// Give each pass a rendering scope of its own
    #[arg(long)]
    pub no_merge: bool,

    /// Write the frame's plan, in the format that the extension names: .html, .dot, .txt or .json
    #[arg(long, value_name = "FILE", value_parser = PathBufValueParser::new().try_map(report))]
    pub report: Option<(PathBuf, ReportFormat)>,

    /// Run under the Khronos validation layer, and fail on any message
    #[arg(long)]
    pub validate: bool,

    /// Draw nothing, and succeed only if the device can merge the passes
    #[arg(long, hide = true)]
    pub probe: bool,
}

impl Flags {
    pub fn settings(&self) -> Settings {
        let mut settings = self.effects.0;
        (settings.msaa, settings.debug_view) = (self.msaa, self.show);
        // A model can be of any size, and the cascades fit themselves about it.
        if let Some(shadows) = &mut settings.shadows {
            shadows.distance = if self.scene.is_some() { f32::INFINITY } else { SHADOW_DISTANCE };
        }
        settings
    }

    pub fn renderer_options(&self) -> RendererOptions {
        let mut options = RendererOptions::default();
        options.compile.merge = !self.no_merge;
        if let Some(threads) = self.threads {
            // Whoever names a count wants to see it used, however small the frame.
            (options.threads, options.draws_per_thread) = (threads as usize, 1);
        }
        options
    }
}

fn size(text: &str) -> Result<[u32; 2], String> {
    let edge = |text: &str| {
        text.trim().parse().ok().filter(|&edge: &u32| (1..=MAX_IMAGE_EXTENT).contains(&edge.into()))
    };
    let edges = text.split_once(['x', 'X', '×']).and_then(|(w, h)| Some([edge(w)?, edge(h)?]));
    edges.ok_or_else(|| {
        format!("give a width and a height from 1 to {MAX_IMAGE_EXTENT}, such as 1280x720")
    })
}

fn msaa(text: &str) -> Result<Msaa, &'static str> {
    let named = |msaa: &Msaa| text.trim().parse() == Ok(msaa.samples());
    Msaa::ALL.iter().copied().find(named).ok_or("give 1 or 4 samples")
}

fn debug_view(text: &str) -> Result<DebugView, String> {
    DebugView::ALL.iter().copied().find(|view| view.name() == text).ok_or_else(|| {
        let names: Vec<_> = DebugView::ALL.iter().map(|view| view.name()).collect();
        format!("the views are {}", names.join(", "))
    })
}

fn png(path: PathBuf) -> Result<PathBuf, &'static str> {
    let is_png = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png"));
    if is_png { Ok(path) } else { Err("the picture is a PNG, so its name must end in .png") }
}

fn report(path: PathBuf) -> Result<(PathBuf, ReportFormat), String> {
    let format = ReportFormat::from_path(&path).ok_or_else(|| {
        let known: Vec<_> = ReportFormat::ALL.iter().map(|format| format.extension()).collect();
        format!("its name must end in .{}", known.join(" or ."))
    })?;
    Ok((path, format))
}
