//! Debian's tools to build for other platforms, and to run what is built.
//!
//! rustup is not needed. Debian 13's backports have a rustc, its standard library for arm64, and the
//! library's source, from which the one for Windows is built.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use crate::debian::{self, Bundle, NEXT_BACKPORTS, STABLE};
use crate::process::{self, Environment};
use crate::tool::{Tool, VULKAN_HEADERS};

pub const WINDOWS: &str = "x86_64-pc-windows-gnu";
pub const ARM64: &str = "aarch64-unknown-linux-gnu";

const LIBRARIES: &str = "usr/lib/x86_64-linux-gnu";
const ARM64_LIBRARIES: &str = "usr/lib/aarch64-linux-gnu";
const MINGW: &str = "x86_64-w64-mingw32-gcc-win32";
const ARM64_GCC: &str = "aarch64-linux-gnu-gcc-12";

/// One bundle, so that the compiler and its libraries are of one version, and both drivers too.
const TOOLS: Bundle = Bundle {
    name: "cross-tools",
    suite: NEXT_BACKPORTS,
    packages: &[
        "rustc",
        "cargo",
        "rust-src",
        "wine64",
        "qemu-user",
        "libvulkan1",
        "mesa-vulkan-drivers",
        "libstd-rust-dev:arm64",
        "libvulkan1:arm64",
        "mesa-vulkan-drivers:arm64",
    ],
    finish: finish_tools,
};

/// GCC looks for its parts beside itself, so all are named.
const LINKERS: Bundle = Bundle {
    name: "cross-linkers",
    suite: STABLE,
    packages: &[
        "gcc-mingw-w64-x86-64-win32",
        "binutils-mingw-w64-x86-64",
        "mingw-w64-x86-64-dev",
        "mingw-w64-common",
        "gcc-12-aarch64-linux-gnu",
        "cpp-12-aarch64-linux-gnu",
        "binutils-aarch64-linux-gnu",
        "libgcc-12-dev-arm64-cross",
        "libgcc-s1-arm64-cross",
        "libc6-dev-arm64-cross",
        "libc6-arm64-cross",
        "linux-libc-dev-arm64-cross",
    ],
    finish: |_| Ok(()),
};

pub struct Cross {
    tools: PathBuf,
    linkers: PathBuf,
}

impl Cross {
    pub fn new() -> Result<Self> {
        ensure!(
            debian::is_debian_12() && std::env::consts::ARCH == "x86_64",
            "the tools for other platforms can be set up on x86-64 Debian 12 only"
        );
        Ok(Self { tools: TOOLS.folder()?, linkers: LINKERS.folder()? })
    }

    pub fn compiler_version(&self) -> Result<String> {
        process::output(Command::new(self.tools.join("usr/bin/rustc")).arg("--version"))
    }

    /// Debian's cargo, set up to build for `target`, unoptimised, into `folder`.
    pub fn cargo(&self, target: &str, folder: &Path) -> Result<Command> {
        let flag = match target {
            WINDOWS => format!("--sysroot={}", self.windows_sysroot()?.display()),
            _ => format!("-Clink-arg=--sysroot={}", self.linkers.display()),
        };
        self.plain_cargo(target, folder, &[flag])
    }

    /// CMake, which finds the C compilers.
    pub fn cmake(&self) -> Result<Command> {
        let mut environment = self.with_linkers();
        Tool::C_BUILD.provide(&mut environment)?;
        environment.command("cmake")
    }

    /// What CMake needs to configure a Vulkan program for `target`.
    pub fn cmake_settings(&self, target: &str) -> Result<Vec<String>> {
        let (system, compiler, loader) = match target {
            WINDOWS => ("Windows", MINGW, format!("{LIBRARIES}/wine/x86_64-windows/vulkan-1.dll")),
            _ => ("Linux", ARM64_GCC, format!("{ARM64_LIBRARIES}/libvulkan.so.1")),
        };
        let mut settings = vec![
            format!("-DCMAKE_SYSTEM_NAME={system}"),
            format!("-DCMAKE_C_COMPILER={compiler}"),
            format!("-DVulkan_INCLUDE_DIR={}/usr/include", VULKAN_HEADERS.folder()?.display()),
            format!("-DVulkan_LIBRARY={}", self.tools.join(loader).display()),
        ];
        if target == ARM64 {
            // The loader is for a later C library than the linker has.
            settings.push("-DCMAKE_EXE_LINKER_FLAGS=-Wl,--allow-shlib-undefined".to_owned());
            settings.push(format!("-DCMAKE_SYSROOT={}", self.linkers.display()));
        }
        Ok(settings)
    }

    fn with_linkers(&self) -> Environment {
        let mut environment = Environment::default();
        environment.prepend("PATH", self.linkers.join("usr/bin"));
        environment.prepend("LD_LIBRARY_PATH", self.linkers.join(LIBRARIES));
        environment
    }

    fn plain_cargo(&self, target: &str, folder: &Path, flags: &[String]) -> Result<Command> {
        let mut environment = self.with_linkers();
        environment.set("RUSTC", self.tools.join("usr/bin/rustc"));
        environment.set("CARGO_TARGET_X86_64_PC_WINDOWS_GNU_LINKER", MINGW);
        environment.set("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER", ARM64_GCC);
        environment.set("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f"));
        environment.set("CARGO_BUILD_TARGET", target);
        environment.set("CARGO_TARGET_DIR", folder);
        environment.set("CARGO_PROFILE_DEV_OPT_LEVEL", "0");
        environment.set("CARGO_PROFILE_DEV_DEBUG", "false");
        environment.set("CARGO_INCREMENTAL", "0");
        environment.command(self.tools.join("usr/bin/cargo"))
    }

    /// A folder that holds the standard library for Windows, built on its first use.
    fn windows_sysroot(&self) -> Result<PathBuf> {
        let version = self.compiler_version()?;
        let name = format!("windows-std-{}", version.split(' ').nth(1).unwrap_or_default());
        debian::cached(&name, |scratch, root| {
            eprintln!("Building Rust's standard library for Windows (once)");
            let sources = fs::canonicalize(self.tools.join("usr/lib/rustlib/src/rust/library"))?;
            let (built, own) = (scratch.join("target"), root.join("lib/rustlib").join(WINDOWS));
            let own = own.join("lib");
            fs::create_dir_all(&own)?;
            let flags = [
                format!("--sysroot={}", root.display()),
                "-Zforce-unstable-if-unmarked".to_owned(),
                "--cap-lints=allow".to_owned(),
            ];
            let build = |arguments: &[&str]| -> Result<()> {
                let mut cargo = self.plain_cargo(WINDOWS, &built, &flags)?;
                cargo.current_dir(&sources).env("RUSTC_BOOTSTRAP", "1");
                cargo.env("CARGO_PROFILE_RELEASE_OPT_LEVEL", "0");
                process::run(cargo.args(arguments).args(["--release", "--locked", "--offline"]))
            };
            // Every program and DLL starts and ends with these.
            for name in ["rsbegin", "rsend"] {
                let mut rustc = Command::new(self.tools.join("usr/bin/rustc"));
                rustc.env("RUSTC_BOOTSTRAP", "1").args(["--target", WINDOWS, "--emit=obj", "-o"]);
                rustc.arg(own.join(name).with_extension("o"));
                process::run(rustc.arg(sources.join(format!("rtstartup/{name}.rs"))))?;
            }
            build(&["build", "--package=sysroot", "--features=backtrace"])?;
            for entry in fs::read_dir(built.join(WINDOWS).join("release/deps"))? {
                let entry = entry?;
                if entry.path().extension().is_some_and(|end| end == "rlib" || end == "rmeta") {
                    fs::rename(entry.path(), own.join(entry.file_name()))?;
                }
            }
            Ok(())
        })
    }

    /// Runs an x86-64 Linux program on the bundle's lavapipe.
    pub fn native(&self, program: &Path) -> Command {
        let mut command = self.on_lavapipe(&format!("{LIBRARIES}/ld-linux-x86-64.so.2"));
        command.arg("--library-path").arg(self.tools.join(LIBRARIES)).arg(program);
        command
    }

    /// Runs an arm64 Linux program, with its driver, under qemu.
    pub fn qemu(&self, program: &Path) -> Command {
        let mut command = self.on_lavapipe("usr/bin/qemu-aarch64");
        command.arg("-L").arg(&self.tools).args(["-cpu", "cortex-a72", "-E"]);
        let libraries = self.tools.join(ARM64_LIBRARIES);
        command.arg(format!("LD_LIBRARY_PATH={}", libraries.display())).arg(program);
        command
    }

    /// Runs `wine64` or `wineserver`. Wine keeps its own Windows in the folder `prefix`.
    pub fn wine(&self, part: &str, prefix: &Path) -> Command {
        let mut command = self.on_lavapipe(&format!("usr/lib/wine/{part}"));
        command.env("WINEPREFIX", prefix).env("WINEDEBUG", "-all");
        // Else it would offer to download .NET and a browser, and write to the user's menus.
        command.env("WINEDLLOVERRIDES", "mscoree,mshtml,winemenubuilder.exe=");
        command
    }

    fn on_lavapipe(&self, program: &str) -> Command {
        let mut command = Command::new(self.tools.join(program));
        command.env("VK_DRIVER_FILES", self.tools.join("usr/share/vulkan/icd.d/lvp_icd.json"));
        command.env("NODEVICE_SELECT", "1").env("GALLIVM_PERF", "nopt");
        command.env_remove("WAYLAND_DISPLAY");
        command
    }
}

fn finish_tools(root: &Path) -> Result<()> {
    // Debian 13's programs need its C library, so each is started through that loader. A copy of it
    // beside them keeps `/proc/self/exe` in the folder from which they find their files.
    for program in ["bin/rustc", "bin/cargo", "lib/wine/wine64", "lib/wine/wineserver"] {
        let launcher = root.join("usr").join(program);
        let real = if program.ends_with("server") {
            &root.join("usr/lib/wine/wineserver64")
        } else {
            &launcher
        };
        fs::copy(real, launcher.with_extension("real"))?;
        fs::copy(
            root.join(LIBRARIES).join("ld-linux-x86-64.so.2"),
            launcher.with_file_name("loader"),
        )?;
        let up = "../".repeat(program.split('/').count());
        let script = format!(
            "#!/bin/sh\nexec \"${{0%/*}}/loader\" --library-path \"${{0%/*}}/{up}{LIBRARIES}\" \
             --argv0 \"$0\" \"$0.real\" \"$@\"\n"
        );
        fs::write(launcher, script)?;
    }
    // The first is part of a Debian system. Wine's server looks for its data one folder too deep.
    for (target, link) in [("usr/lib", "lib"), (".", "usr/share/wine/wine")] {
        process::run(Command::new("ln").args(["-s", target]).arg(root.join(link)))?;
    }
    // Installing Wine would have done this: it takes only those DLLs for its own that say so.
    const MARK: &[u8] = b"Wine builtin DLL\0";
    let mut zlib = fs::read(root.join("usr/x86_64-w64-mingw32/lib/zlib1.dll"))?;
    zlib[64..][..MARK.len()].copy_from_slice(MARK);
    Ok(fs::write(root.join(LIBRARIES).join("wine/x86_64-windows/zlib1.dll"), zlib)?)
}
