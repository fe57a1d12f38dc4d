//! The Vulkan drivers that commands run on.

use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use serde_json::json;

use crate::debian::{self, BACKPORTS, Bundle, STABLE};
use crate::process::{Environment, workspace_root};
use crate::production::Production;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Driver {
    /// Mesa's software driver, with local read and nearly every optional capability.
    Lavapipe,
    /// Mesa 22.3, from before local read.
    LavapipeOld,
    /// Chromium's software driver: local read and little else.
    SwiftShader,
    /// A driver for a real GPU, without the GPU.
    Production(Production),
    /// Whatever is installed, with the system's loader and layers.
    System,
}

const MANIFEST: &str = "driver.json";
const MESA: &[&str] = &["mesa-vulkan-drivers"];
const LAVAPIPE: Bundle =
    Bundle { name: "lavapipe", suite: BACKPORTS, packages: MESA, finish: finish_mesa };
const LAVAPIPE_OLD: Bundle =
    Bundle { name: "lavapipe-old", suite: STABLE, packages: MESA, finish: finish_mesa };
/// Holds SwiftShader, and a loader and validation layer far newer than Debian's own.
const CHROMIUM: Bundle = Bundle {
    name: "chromium-vulkan",
    suite: STABLE,
    packages: &["chromium-common"],
    finish: finish_chromium,
};

impl Driver {
    pub const SOFTWARE: [Self; 3] = [Self::Lavapipe, Self::LavapipeOld, Self::SwiftShader];

    pub const PRODUCTION: [Self; 4] = [
        Self::Production(Production::RADV),
        Self::Production(Production::NVK),
        Self::Production(Production::TURNIP),
        Self::Production(Production::HONEYKRISP),
    ];

    /// Whether what it reads back means anything.
    pub fn draws(self) -> bool {
        !matches!(self, Self::Production(_))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Lavapipe => "lavapipe",
            Self::LavapipeOld => "lavapipe-old",
            Self::SwiftShader => "swiftshader",
            Self::Production(driver) => driver.name,
            Self::System => "system",
        }
    }

    /// Makes this the only driver that `environment` finds, and the validation layer and the test
    /// layer findable.
    pub fn provide(self, environment: &mut Environment) -> Result<()> {
        // The first variable replaces the system's folders, and makes the loader ignore the second.
        let layers = match self != Self::System || env::var_os("VK_LAYER_PATH").is_some() {
            true => "VK_LAYER_PATH",
            false => "VK_ADD_LAYER_PATH",
        };
        environment.prepend(layers, workspace_root().join("tools/layer/manifest"));
        if self == Self::System {
            return Ok(());
        }
        ensure!(
            debian::is_debian_12(),
            "{} can be set up on Debian 12 only. Here, install a Vulkan 1.3 driver and the Khronos validation \
             layer (both are in the Vulkan SDK or your system's packages) and choose the driver `system`",
            self.name()
        );
        let chromium = CHROMIUM.folder()?;
        environment.prepend("VK_LAYER_PATH", chromium.join("layers"));
        environment.prepend("LD_LIBRARY_PATH", chromium.join(debian::library_folder()));
        let manifest = match self {
            Self::Production(driver) => driver.provide(environment)?,
            Self::Lavapipe => provide_software(&LAVAPIPE, environment)?,
            Self::LavapipeOld => provide_software(&LAVAPIPE_OLD, environment)?,
            Self::SwiftShader | Self::System => provide_software(&CHROMIUM, environment)?,
        };
        environment.set("VK_DRIVER_FILES", manifest);
        environment.prepend("LD_LIBRARY_PATH", chromium.join("loader"));
        // Mesa's device-selection layer, if installed, has nothing to choose and complains without a desktop.
        environment.set("NODEVICE_SELECT", "1");
        if env::var_os("XDG_RUNTIME_DIR").is_none() {
            environment.set("XDG_RUNTIME_DIR", chromium);
        }
        Ok(())
    }
}

impl FromStr for Driver {
    type Err = anyhow::Error;

    fn from_str(name: &str) -> Result<Self> {
        let all = || Self::SOFTWARE.into_iter().chain(Self::PRODUCTION).chain([Self::System]);
        all().find(|driver| driver.name() == name).with_context(|| {
            format!(
                "no driver is named `{name}`; choose from {}",
                all().map(Self::name).collect::<Vec<_>>().join(", ")
            )
        })
    }
}

/// Returns the driver's manifest.
fn provide_software(bundle: &Bundle, environment: &mut Environment) -> Result<PathBuf> {
    let folder = bundle.folder()?;
    environment.prepend("LD_LIBRARY_PATH", folder.join(debian::library_folder()));
    Ok(folder.join(MANIFEST))
}

fn finish_mesa(root: &Path) -> Result<()> {
    write_driver_manifest(root, &format!("./{}/libvulkan_lvp.so", debian::library_folder()))
}

fn finish_chromium(root: &Path) -> Result<()> {
    write_driver_manifest(root, "./usr/lib/chromium/libvk_swiftshader.so")?;

    // A folder of its own keeps Chromium's other libraries off the search path.
    fs::create_dir(root.join("loader"))?;
    fs::copy(root.join("usr/lib/chromium/libvulkan.so.1"), root.join("loader/libvulkan.so.1"))?;

    let layer = json!({
        "file_format_version": "1.2.0",
        "layer": {
            "name": "VK_LAYER_KHRONOS_validation",
            "description": "Khronos validation",
            "type": "GLOBAL",
            "library_path": "../usr/lib/chromium/libVkLayer_khronos_validation.so",
            "api_version": "1.4.0",
            "implementation_version": "1",
            "instance_extensions": [
                { "name": "VK_EXT_debug_utils", "spec_version": "2" },
                { "name": "VK_EXT_layer_settings", "spec_version": "2" },
                { "name": "VK_EXT_validation_features", "spec_version": "6" },
            ],
        },
    });
    fs::create_dir(root.join("layers"))?;
    Ok(fs::write(root.join("layers/validation.json"), layer.to_string())?)
}

fn write_driver_manifest(root: &Path, library: &str) -> Result<()> {
    ensure!(root.join(library).is_file(), "the package no longer holds {library}");
    let manifest = json!({ "file_format_version": "1.0.1", "ICD": { "library_path": library, "api_version": "1.3.0" } });
    Ok(fs::write(root.join(MANIFEST), manifest.to_string())?)
}
