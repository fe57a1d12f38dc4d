//! The command line.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Parser, value_parser};
use framefuse::limits::MAX_THREADS;
use framefuse::{RendererOptions, ReportFormat};
use framefuse_gltf::limits::{MAX_IMAGE_EXTENT, MAX_OBJECTS};
use framefuse_passes::{DebugView, Msaa, Settings};

use crate::effects::Effects;

const MAX_LIGHTS: i64 = 1 << 14;

/// Draws a scene with framefuse's deferred renderer, and says how the frame was compiled.
#[derive(Clone, Debug, Parser)]
#[command(name = "framefuse-demo", version)]
pub struct Flags {
    /// A .gltf or .glb file [default: the built-in scene]
    pub scene: Option<PathBuf>,

    /// Where to write the last frame [default: a window, or framefuse-demo.png with no display]
    #[arg(long, value_name = "FILE.png", value_parser = named("png"))]
    pub out: Option<PathBuf>,

    /// The picture's width and height
    #[arg(long, value_name = "WxH", default_value = "1280x720", value_parser = size)]
    pub size: [u32; 2],

    /// The frames to draw [default: 1, 8 with TAA, or until the window is closed]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    #[arg(allow_negative_numbers = true)]
    pub frames: Option<u32>,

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

    /// The model's animation clip to play [default: the first]
    #[arg(long, value_name = "NAME|NUMBER|none", requires = "scene")]
    pub clip: Option<String>,

    /// Print the model's animation clips, and draw nothing
    #[arg(long, requires = "scene")]
    pub list_clips: bool,

    /// Frame the model wherever it moves, even if it has a camera of its own
    #[arg(long, requires = "scene")]
    pub fit: bool,

    /// Light the scene with this equirectangular Radiance panorama, in place of its sky
    #[arg(long, value_name = "FILE.hdr")]
    pub environment: Option<PathBuf>,

    /// Multiply all light by this: 2 is one stop brighter
    #[arg(long, value_name = "FACTOR", default_value = "1", value_parser = exposure)]
    #[arg(allow_negative_numbers = true)]
    pub exposure: f32,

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

    /// Save a puffin capture
    #[arg(long, value_name = "FILE.puffin", value_parser = named("puffin"))]
    pub profile: Option<PathBuf>,

    /// Serve puffin_viewer, on a port of loopback or at IP:PORT [default: 127.0.0.1:8585]
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "8585")]
    pub profile_server: Option<SocketAddr>,

    /// In the window, use the GLSL in this folder in place of the passes' own, and watch it
    #[cfg(feature = "hot-reload")]
    #[arg(long, value_name = "FOLDER", conflicts_with = "out")]
    #[arg(value_parser = PathBufValueParser::new().try_map(folder))]
    pub shaders: Option<PathBuf>,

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

fn exposure(text: &str) -> Result<f32, &'static str> {
    let factor = text.trim().parse().ok().filter(|factor| (1e-9..=1e9).contains(factor));
    factor.ok_or("give a factor from 1e-9 to 1e9, such as 0.5")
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

/// Takes a path with this extension.
fn named(extension: &'static str) -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(move |path| {
        let fits = path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension));
        if fits { Ok(path) } else { Err(format!("its name must end in .{extension}")) }
    })
}

#[cfg(feature = "hot-reload")]
fn folder(path: PathBuf) -> Result<PathBuf, &'static str> {
    if path.is_dir() { Ok(path) } else { Err("there is no such folder") }
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    let port = text.strip_prefix("localhost:").unwrap_or(text).parse::<u16>();
    let address = port.map(|port| (Ipv4Addr::LOCALHOST, port).into()).or_else(|_| text.parse());
    // puffin_http cannot say which port the system chose for 0.
    let address = address.ok().filter(|address: &SocketAddr| address.port() != 0);
    address.ok_or("give a port from 1 to 65535, or an address such as 127.0.0.1:8585")
}

fn report(path: PathBuf) -> Result<(PathBuf, ReportFormat), String> {
    let format = ReportFormat::from_path(&path).ok_or_else(|| {
        let known: Vec<_> = ReportFormat::ALL.iter().map(|format| format.extension()).collect();
        format!("its name must end in .{}", known.join(" or ."))
    })?;
    Ok((path, format))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_profile_is_served_on_loopback_unless_an_address_is_given() {
        for (flag, address) in [
            ("--profile-server", "127.0.0.1:8585"),
            ("--profile-server=9000", "127.0.0.1:9000"),
            ("--profile-server=localhost:9000", "127.0.0.1:9000"),
            ("--profile-server=[::1]:9000", "[::1]:9000"),
        ] {
            assert_eq!(Flags::parse_from(["demo", flag]).profile_server, address.parse().ok());
        }
    }

    /// A line of the file is a command line, or several that mean the same.
    #[test]
    fn the_flags_of_each_release_are_still_taken() {
        let releases = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../releases"));
        let files = releases.unwrap().map(|entry| entry.unwrap().path().join("demo-flags.txt"));
        let files = files.filter(|file| file.exists());
        let lines: String = files.map(|file| std::fs::read_to_string(file).unwrap()).collect();
        assert!(!lines.is_empty());
        let meaning = |flags: &str| match Flags::try_parse_from(
            ["demo"].into_iter().chain(flags.split_whitespace()),
        ) {
            Err(error) if error.use_stderr() => panic!("{flags}: {error}"),
            parsed => format!("{parsed:?}"),
        };
        let is_built = |line: &&str| cfg!(feature = "hot-reload") || !line.contains("--shaders");
        for line in lines.lines().filter(is_built) {
            let meanings: Vec<_> = line.split(" = ").map(meaning).collect();
            assert!(meanings.iter().all(|own| *own == meanings[0]), "{line}: {meanings:#?}");
        }
    }

    #[test]
    fn a_word_after_the_profile_server_is_the_scene() {
        let flags = Flags::parse_from(["demo", "--profile-server", "model.glb"]);
        assert_eq!(flags.scene, Some("model.glb".into()));
        assert_eq!(flags.profile_server, Some((Ipv4Addr::LOCALHOST, 8585).into()));
    }
}
