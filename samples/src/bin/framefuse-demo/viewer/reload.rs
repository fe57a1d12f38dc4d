//! Replacing the passes' shaders whenever their GLSL changes.

use std::path::Path;

use anyhow::{Context, Result};
use framefuse::Shader;
use framefuse_passes::DeferredRenderer;
use framefuse_reload::{Error, Reloader, ReloaderOptions};

/// The sources of the built-in shaders.
const OWN_FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../passes/shaders");

pub struct Watcher {
    reloader: Reloader,
    /// Compiled, and not yet handed over.
    waiting: Vec<(&'static str, Result<Shader, Error>)>,
}

impl Watcher {
    /// Watches the passes' own sources, or those in `folder`, which then take over at once.
    /// `None` if there is neither, as when the demo has left its checkout.
    pub fn new(folder: Option<&Path>) -> Result<Option<Self>, Error> {
        let Some(root) = folder.or(Some(Path::new(OWN_FOLDER)).filter(|own| own.is_dir())) else {
            return Ok(None);
        };
        let (mut reloader, mut waiting) = (Reloader::new(ReloaderOptions::default())?, Vec::new());
        for name in DeferredRenderer::shader_names() {
            let path = root.join(name);
            if folder.is_some() && path.is_file() {
                waiting.push((name, reloader.load(path)));
            } else {
                reloader.watch(path)?;
            }
        }
        Ok(Some(Self { reloader, waiting }))
    }

    /// Hands over each shader that has changed. One that fails leaves the old one in place.
    pub fn apply(&mut self, deferred: &mut DeferredRenderer) -> Vec<(&'static str, Result<()>)> {
        for change in self.reloader.poll() {
            let name = DeferredRenderer::shader_names().find(|name| change.path.ends_with(name));
            self.waiting.extend(name.map(|name| (name, change.shader)));
        }
        let mut replace = |name, shader: Result<Shader, Error>| {
            deferred.replace_shader(name, &shader?)?;
            crate::say(format_args!("reloaded {name}"));
            anyhow::Ok(())
        };
        let outcomes = self.waiting.drain(..).map(|(name, shader)| {
            (name, replace(name, shader).with_context(|| format!("keeping the old {name}")))
        });
        outcomes.collect()
    }
}
