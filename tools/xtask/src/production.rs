//! The CPU halves of Mesa's drivers for real GPUs. They compile and record, and draw nothing.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use crate::debian::{self, Bundle, NEXT_BACKPORTS};
use crate::process::{self, Environment, workspace_root};

/// A driver, and the GPU that it is told it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Production {
    pub name: &'static str,
    /// Mesa's names for the Vulkan driver, and for the kernel driver that is pretended.
    icd: &'static str,
    kernel: &'static str,
    /// The variable that chooses the GPU, and its default.
    model: Option<(&'static str, &'static str)>,
}

const MESA: Bundle = Bundle {
    name: "mesa-production",
    suite: NEXT_BACKPORTS,
    packages: &["mesa-vulkan-drivers", "mesa-drm-shim", "linux-libc-dev"],
    finish: |_| Ok(()),
};

impl Production {
    /// Navi 31.
    pub const RADV: Self = Self::new("radv", "radeon", "amdgpu", Some(("AMDGPU_GPU_ID", "navi31")));
    /// Ampere.
    pub const NVK: Self = Self::new("nvk", "nouveau", "nouveau", Some(("NOUVEAU_CHIPSET", "172")));
    /// Adreno 740.
    pub const TURNIP: Self =
        Self::new("turnip", "freedreno", "freedreno", Some(("FD_GPU_ID", "740")));
    /// Apple M1.
    pub const HONEYKRISP: Self = Self::new("honeykrisp", "asahi", "asahi", None);

    const fn new(
        name: &'static str,
        icd: &'static str,
        kernel: &'static str,
        model: Option<(&'static str, &'static str)>,
    ) -> Self {
        Self { name, icd, kernel, model }
    }

    /// Returns the driver's manifest. It works only in programs that the launcher starts.
    pub fn provide(self, environment: &mut Environment) -> Result<PathBuf> {
        ensure!(std::env::consts::ARCH == "x86_64", "{} can be set up on x86-64 only", self.name);
        let mesa = MESA.folder()?;
        let launcher = launcher(&mesa)?;
        environment.set("FRAMEFUSE_MESA_LIBRARIES", mesa.join(debian::library_folder()));
        environment.set("FRAMEFUSE_DRM_SHIM", format!("lib{}_noop_drm_shim.so", self.kernel));
        environment.set("CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_RUNNER", &launcher);
        environment.set(process::LAUNCHER, launcher);
        // One test must not open or destroy a device while another uses its own: the shim's table of open files has
        // no lock, and this loader walks every instance's devices to name an object.
        environment.set("RUST_TEST_THREADS", "1");
        if let Some((name, model)) = self.model.filter(|(name, _)| std::env::var_os(name).is_none())
        {
            environment.set(name, model);
        }
        Ok(mesa.join(format!("usr/share/vulkan/icd.d/{}_icd.json", self.icd)))
    }
}

/// Built once for each state of its sources.
fn launcher(mesa: &Path) -> Result<PathBuf> {
    let [kernel, launch] =
        ["kernel.c", "launch"].map(|name| workspace_root().join("tools/xtask/drm").join(name));
    let mut hasher = DefaultHasher::new();
    (fs::read(&kernel)?, fs::read(&launch)?).hash(&mut hasher);
    let folder = debian::cached(&format!("launcher-{:016x}", hasher.finish()), |_, folder| {
        fs::copy(&launch, folder.join("launch"))?;
        let mut compiler = Command::new("cc");
        for headers in ["usr/include", "usr/include/x86_64-linux-gnu"] {
            compiler.arg("-I").arg(mesa.join(headers));
        }
        compiler.args(["-O2", "-Wall", "-shared", "-fPIC", "-o"]).arg(folder.join("kernel.so"));
        process::run(compiler.arg(&kernel))
    })?;
    Ok(folder.join("launch"))
}
