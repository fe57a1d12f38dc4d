//! `cargo xtask check-platforms`: builds for Windows and arm64 Linux, and draws the demo on each.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, bail, ensure};

use crate::cross::{ARM64, Cross, WINDOWS};
use crate::process::{self, Environment, cargo};
use crate::tool::Tool;

const WIDTH: usize = 320;
/// The built-in scene with every effect, recorded on two threads.
const FRAME: &str = "--size 320x180 --objects 100 --frames 2 --threads 2";
/// In sRGB codes. Platforms round the scene's sines, and the driver's sums, in their own ways.
const TOLERANCE: u8 = 5;

pub fn run(arguments: &[OsString]) -> Result<()> {
    let targets: &[_] = match arguments {
        [] => &[WINDOWS, ARM64],
        [name] if name == "windows" => &[WINDOWS],
        [name] if name == "arm64" => &[ARM64],
        _ => bail!("check-platforms takes `windows`, `arm64`, or nothing for both"),
    };
    let (cross, built) = (Cross::new()?, process::target_folder()?);
    let check = Check { cross, folder: built.join("platforms") };
    fs::create_dir_all(&check.folder)?;
    eprint!("Building with {}", check.cross.compiler_version()?);

    // With a test, this is the build that `cargo xtask test` has left.
    process::run(&mut cargo(&["build", "--workspace", "--all-features", "--test=demo"]))?;
    let reference = check.draw("linux", check.cross.native(&built.join("debug/framefuse-demo")))?;
    for &target in targets {
        let programs = check.build(target)?;
        let drawn = match target {
            WINDOWS => check.under_wine(&programs)?,
            _ => check.run_both("arm64", &programs, |program| check.cross.qemu(program))?,
        };
        let (found, see) = (distance(&drawn.rgb, &reference.rgb), check.folder.display());
        ensure!(drawn.plan == reference.plan, "{target} has another plan than Linux; see {see}");
        ensure!(found <= TOLERANCE, "{target} draws {found} codes from Linux's picture; see {see}");
        eprintln!("passed on {target}: the plan of x86-64 Linux, and its picture to {found} codes");
    }
    Ok(())
}

struct Check {
    cross: Cross,
    /// For the builds, the pictures and the reports.
    folder: PathBuf,
}

struct Programs {
    demo: PathBuf,
    c_example: PathBuf,
}

struct Drawn {
    rgb: Vec<[u8; 3]>,
    plan: String,
}

impl Check {
    /// Builds every library and program, with every feature.
    fn build(&self, target: &str) -> Result<Programs> {
        eprintln!("\n== Building for {target} ==");
        // The user's cargo knows the way to the registry.
        process::run(&mut cargo(&["fetch", "--locked", "--target", target]))?;
        let mut cargo = self.cross.cargo(target, &self.folder)?;
        cargo.args(["build", "--workspace", "--all-features", "--frozen", "--keep-going"]);
        process::run(cargo.current_dir(process::workspace_root()))?;

        let built = self.folder.join(target).join("debug");
        let ending = if target == WINDOWS { "exe" } else { "" };
        Ok(Programs {
            demo: built.join("framefuse-demo").with_extension(ending),
            c_example: self.build_c_example(target, &built)?.with_extension(ending),
        })
    }

    /// Installs the C library, and builds its example against that, as the manual does.
    fn build_c_example(&self, target: &str, built: &Path) -> Result<PathBuf> {
        let (sources, own) = (process::workspace_root().join("engine/capi"), built.join("c"));
        _ = fs::remove_dir_all(&own);
        let [library, prefix, example] = ["library", "prefix", "example"].map(|it| own.join(it));
        let configure = |sources: &Path, build: &Path, settings: [(&str, PathBuf); 2]| {
            let mut cmake = self.cross.cmake()?;
            cmake.arg("-S").arg(sources).arg("-B").arg(build);
            cmake.args(settings.map(|(name, path)| format!("-D{name}={}", path.display())));
            process::output(cmake.args(self.cross.cmake_settings(target)?))
        };
        let settings =
            [("FRAMEFUSE_PREBUILT", built.into()), ("CMAKE_INSTALL_PREFIX", prefix.clone())];
        configure(&sources, &library, settings)?;
        process::output(self.cross.cmake()?.arg("--install").arg(&library))?;
        // Windows looks for a DLL beside the program.
        let (package, programs) = (prefix.join("lib/cmake/framefuse"), prefix.join("bin"));
        let settings =
            [("framefuse_DIR", package), ("CMAKE_RUNTIME_OUTPUT_DIRECTORY", programs.clone())];
        configure(&sources.join("example"), &example, settings)?;
        process::output(self.cross.cmake()?.arg("--build").arg(&example))?;
        Ok(programs.join("embedded"))
    }

    fn run_both(
        &self,
        name: &str,
        programs: &Programs,
        start: impl Fn(&Path) -> Command,
    ) -> Result<Drawn> {
        let drawn = self.draw(name, start(&programs.demo))?;
        let said = process::output(start(&programs.c_example).current_dir(&self.folder))?;
        ensure!(said.contains("The pixels are right. Scopes: 1"), "the C example says:\n{said}");
        Ok(drawn)
    }

    fn draw(&self, name: &str, mut demo: Command) -> Result<Drawn> {
        eprintln!("\n== Drawing on {name} ==");
        let [picture, report] = ["png", "txt"].map(|end| format!("{name}.{end}"));
        for old in [&picture, &report] {
            _ = fs::remove_file(self.folder.join(old));
        }
        demo.args(FRAME.split(' ')).args(["--out", &picture, "--report", &report]);
        eprintln!(
            "{}",
            process::output(demo.current_dir(&self.folder))?.lines().next().unwrap_or_default()
        );
        // The driver says how much memory an image takes, and on arm64 it pads mips less.
        let report = fs::read_to_string(self.folder.join(report))?;
        let plan = report.lines().filter(|line| !line.contains(" in heap ")).collect();
        Ok(Drawn { rgb: read_png(&self.folder.join(picture))?, plan })
    }

    /// Also opens the viewer. Wine has no Vulkan without a display.
    fn under_wine(&self, programs: &Programs) -> Result<Drawn> {
        let (display, prefix) = (Display::start()?, tempfile::tempdir()?);
        let wine = |program: &Path| {
            let mut wine = self.cross.wine("wine64", prefix.path());
            wine.arg(program).env("DISPLAY", &display.name);
            wine
        };
        let drawn = self.run_both("windows", programs, wine).and_then(|drawn| {
            let flags = ["--size", "640x360", "--effects", "none", "--frames", "5"];
            let said = process::output(wine(&programs.demo).args(flags).current_dir(&self.folder))?;
            ensure!(said.contains("frames shown: 5"), "the viewer did not open:\n{said}");
            Ok(drawn)
        });
        // The server of this prefix lingers for a few seconds, and writes there as it ends.
        process::run(self.cross.wine("wineserver", prefix.path()).arg("--wait"))?;
        drawn
    }
}

/// An X server of our own, which ends when this is dropped.
struct Display {
    server: Child,
    name: String,
}

impl Display {
    fn start() -> Result<Self> {
        let mut environment = Environment::default();
        Tool::VIRTUAL_DISPLAY.provide(&mut environment)?;
        let mut server = environment.command("Xvfb")?;
        server.args("-displayfd 1 -screen 0 800x600x24 -nolisten tcp -noreset".split(' '));
        let mut server = server.stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
        let number = server.stdout.as_mut().and_then(|said| BufReader::new(said).lines().next());
        Ok(Self { name: format!(":{}", number.context("Xvfb did not start")??), server })
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        // Unlike `Child::kill`, this lets it remove its socket.
        _ = Command::new("sh").args(["-c", &format!("kill {}", self.server.id())]).status();
        _ = self.server.wait();
    }
}

fn read_png(path: &Path) -> Result<Vec<[u8; 3]>> {
    let mut reader = png::Decoder::new(BufReader::new(File::open(path)?)).read_info()?;
    let mut bytes = vec![0; reader.output_buffer_size().context("the picture is too large")?];
    let channels = reader.next_frame(&mut bytes)?.color_type.samples();
    Ok(bytes.chunks_exact(channels).filter_map(|pixel| pixel.first_chunk().copied()).collect())
}

/// The most by which all four pixels of any 2 by 2 square differ. A vertex that rounds another way
/// can change a lone pixel on an edge by any amount.
fn distance(a: &[[u8; 3]], b: &[[u8; 3]]) -> u8 {
    if a.len() != b.len() {
        return u8::MAX;
    }
    let pixel = |at: usize| (0..3).map(|own| a[at][own].abs_diff(b[at][own])).fold(0, u8::max);
    let corners = (WIDTH..a.len()).filter(|at| at % WIDTH > 0);
    let squares = corners.map(|at| [at, at - 1, at - WIDTH, at - WIDTH - 1].map(pixel));
    squares.filter_map(|square| square.into_iter().min()).fold(0, u8::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_square_counts_and_lone_pixels_do_not() {
        let plain = vec![[9; 3]; 3 * WIDTH];
        let mut other = plain.clone();
        for at in [1, 2, WIDTH + 1] {
            other[at][2] = 200;
        }
        assert_eq!(distance(&plain, &other), 0);
        other[WIDTH + 2][0] = 2;
        assert_eq!(distance(&plain, &other), 7);
        assert_eq!(distance(&plain, &other[WIDTH..]), u8::MAX);
    }
}
