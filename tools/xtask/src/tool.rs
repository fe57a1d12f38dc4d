//! Programs and libraries that the checks and the demo use, unpacked when the system lacks them.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::debian::{self, Bundle, STABLE};
use crate::process::{self, Environment};

pub struct Tool {
    programs: &'static [&'static str],
    /// Looked for only on Debian 12, where their folder is known.
    libraries: &'static [&'static str],
    bundle: Bundle,
}

impl Tool {
    pub const SHADER_COMPILER: Self = Self {
        programs: &["glslangValidator", "spirv-val", "spirv-as", "spirv-dis"],
        libraries: &[],
        bundle: Bundle {
            name: "shader-tools",
            suite: STABLE,
            packages: &["glslang-tools", "spirv-tools"],
            finish: |_| Ok(()),
        },
    };

    pub const VIRTUAL_DISPLAY: Self = Self {
        programs: if cfg!(target_os = "linux") { &["Xvfb", "xdotool"] } else { &[] },
        libraries: &[],
        bundle: Bundle {
            name: "virtual-display",
            suite: STABLE,
            packages: &["xvfb", "xdotool", "x11-xkb-utils", "xkb-data"],
            finish: relocate_xvfb,
        },
    };

    const COMPOSITOR: Self = Self {
        programs: if cfg!(target_os = "linux") { &["weston", "weston-screenshooter"] } else { &[] },
        libraries: &[],
        bundle: Bundle {
            name: "compositor",
            suite: STABLE,
            packages: &["weston", "libweston-10-0"],
            finish: relocate_weston,
        },
    };

    /// What winit and the engine load at run time for an X11 window. A Wayland desktop has its own.
    pub const WINDOW_LIBRARIES: Self = Self {
        programs: &[],
        libraries: &["libX11-xcb.so.1", "libXcursor.so.1", "libXi.so.6", "libxkbcommon-x11.so.0"],
        bundle: Bundle {
            name: "window-libraries",
            suite: STABLE,
            packages: &["libx11-xcb1", "libxcursor1", "libxi6", "libxkbcommon-x11-0"],
            finish: |_| Ok(()),
        },
    };

    pub const C_BUILD: Self = Self {
        programs: if cfg!(unix) { &["cmake", "make", "pkg-config"] } else { &[] },
        libraries: &[],
        bundle: Bundle {
            name: "c-build",
            suite: STABLE,
            packages: &["cmake", "cmake-data", "make", "pkgconf", "pkgconf-bin"],
            finish: |_| Ok(()),
        },
    };

    /// Rust needs a C compiler already. GCC looks for its parts beside itself, so all are named.
    const CXX_COMPILER: Self = Self {
        programs: if cfg!(target_os = "linux") { &["g++"] } else { &[] },
        libraries: &[],
        bundle: Bundle {
            name: "cxx-compiler",
            suite: STABLE,
            packages: &[
                "g++",
                "g++-12",
                "gcc-12",
                "cpp-12",
                "libgcc-12-dev",
                "libstdc++-12-dev",
                "libstdc++6",
            ],
            finish: |_| Ok(()),
        },
    };

    const ALL: [Self; 6] = [
        Self::SHADER_COMPILER,
        Self::VIRTUAL_DISPLAY,
        Self::COMPOSITOR,
        Self::WINDOW_LIBRARIES,
        Self::C_BUILD,
        Self::CXX_COMPILER,
    ];

    /// Provides everything that a test may need, apart from a driver.
    pub fn provide_all(environment: &mut Environment) -> Result<()> {
        Self::ALL.iter().try_for_each(|tool| tool.provide(environment))?;
        provide_vulkan_headers(environment)
    }

    /// Makes sure that `environment` finds the tool's programs and libraries.
    pub fn provide(&self, environment: &mut Environment) -> Result<()> {
        let folder = Path::new("/").join(debian::library_folder());
        let program = self.programs.iter().find(|program| !process::is_on_path(program));
        let library = (self.libraries.iter())
            .find(|library| debian::is_debian_12() && !folder.join(library).exists());
        let Some(missing) = program.or(library) else { return Ok(()) };
        ensure!(
            debian::is_debian_12(),
            "{missing} is not on PATH; install it (Debian's packages are {})",
            self.bundle.packages.join(", ")
        );
        let root = self.bundle.folder()?;
        environment.prepend("PATH", root.join("usr/bin"));
        // A few of Debian 12's libraries still unpack outside `usr`.
        let libraries = PathBuf::from(debian::library_folder());
        for folder in libraries.strip_prefix("usr").into_iter().chain([&*libraries]) {
            environment.prepend("LD_LIBRARY_PATH", root.join(folder));
        }
        let keyboard_data = root.join("usr/share/X11/xkb");
        if keyboard_data.is_dir() {
            environment.set("XKB_CONFIG_ROOT", keyboard_data);
        }
        Ok(())
    }
}

pub const VULKAN_HEADERS: Bundle = Bundle {
    name: "vulkan-headers",
    suite: STABLE,
    packages: &["libvulkan-dev", "libvulkan1"],
    finish: |_| Ok(()),
};

/// Makes sure that CMake finds Vulkan's headers, and a loader to link to. On other systems than
/// Debian 12, CMake looks for itself and says what is missing.
fn provide_vulkan_headers(environment: &mut Environment) -> Result<()> {
    if debian::is_debian_12() && !Path::new("/usr/include/vulkan/vulkan_core.h").is_file() {
        environment.prepend("CMAKE_PREFIX_PATH", VULKAN_HEADERS.folder()?.join("usr"));
    }
    Ok(())
}

/// Xvfb has the folders of `xkbcomp` and of its keyboard data built in, and stops if either is missing.
fn relocate_xvfb(root: &Path) -> Result<()> {
    let (launcher, server) = (root.join("usr/bin/Xvfb"), root.join("usr/bin/Xvfb-server"));
    // Copying first gives both files the permission to run.
    fs::copy(&launcher, &server)?;

    // No option moves `xkbcomp`. With the built-in folder emptied, it is looked up on PATH.
    const FOLDER: &[u8] = b"\0/usr/bin\0";
    let mut code = fs::read(&server)?;
    let start = code.windows(FOLDER.len()).position(|bytes| bytes == FOLDER);
    code[start.context("Xvfb does not name the folder of xkbcomp")? + 1] = 0;
    fs::write(&server, code)?;

    Ok(fs::write(launcher, "#!/bin/sh\nexec \"$0-server\" \"$@\" -xkbdir \"$XKB_CONFIG_ROOT\"\n")?)
}

/// Weston has the folders of its modules built in, and a variable that overrides them.
fn relocate_weston(root: &Path) -> Result<()> {
    let launcher = root.join("usr/bin/weston");
    fs::copy(&launcher, root.join("usr/bin/weston-server"))?;
    let script = format!(
        r#"#!/bin/sh
own=${{0%/*}}/../../{}
export LD_LIBRARY_PATH="$own/weston:$LD_LIBRARY_PATH"
map="headless-backend.so=$own/libweston-10/headless-backend.so"
map="$map;desktop-shell.so=$own/weston/desktop-shell.so"
export WESTON_MODULE_MAP="$map;weston-desktop-shell=$own/weston-desktop-shell"
exec "$0-server" "$@"
"#,
        debian::library_folder()
    );
    Ok(fs::write(launcher, script)?)
}
