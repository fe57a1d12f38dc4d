//! Programs that the checks call, unpacked when the system lacks them.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::debian::{self, Bundle, STABLE};
use crate::process::{self, Environment};

pub struct Tool {
    programs: &'static [&'static str],
    bundle: Bundle,
}

impl Tool {
    pub const SHADER_COMPILER: Self = Self {
        programs: &["glslangValidator", "spirv-val", "spirv-as", "spirv-dis"],
        bundle: Bundle {
            name: "shader-tools",
            suite: STABLE,
            packages: &["glslang-tools", "spirv-tools"],
            finish: |_| Ok(()),
        },
    };

    const VIRTUAL_DISPLAY: Self = Self {
        programs: if cfg!(target_os = "linux") { &["Xvfb", "xdotool"] } else { &[] },
        bundle: Bundle {
            name: "virtual-display",
            suite: STABLE,
            // The libraries are those that a window loads at run time.
            packages: &[
                "xvfb",
                "xdotool",
                "x11-xkb-utils",
                "xkb-data",
                "libxkbcommon-x11-0",
                "libx11-xcb1",
                "libxcursor1",
                "libxi6",
            ],
            finish: relocate_xvfb,
        },
    };

    pub const ALL: [Self; 2] = [Self::SHADER_COMPILER, Self::VIRTUAL_DISPLAY];

    /// Makes sure that `environment` finds the tool's programs.
    pub fn provide(&self, environment: &mut Environment) -> Result<()> {
        let Some(missing) = self.programs.iter().find(|program| !process::is_on_path(program))
        else {
            return Ok(());
        };
        ensure!(
            debian::is_debian_12(),
            "{missing} is not on PATH; install it (Debian's packages are {})",
            self.bundle.packages.join(", ")
        );
        let root = self.bundle.folder()?;
        environment.prepend("PATH", root.join("usr/bin"));
        environment.prepend("LD_LIBRARY_PATH", root.join(debian::library_folder()));
        let keyboard_data = root.join("usr/share/X11/xkb");
        if keyboard_data.is_dir() {
            environment.set("XKB_CONFIG_ROOT", keyboard_data);
        }
        Ok(())
    }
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
