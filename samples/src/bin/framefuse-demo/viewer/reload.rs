//! Compiling the passes' GLSL whenever it changes.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;
use std::{fs, thread};

use anyhow::{Context, Result, ensure};
use framefuse::Shader;
use framefuse_passes::DeferredRenderer;

/// The sources of the built-in shaders.
const OWN_FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../passes/shaders");
const INTERVAL: Duration = Duration::from_millis(250);

type Compiled = (&'static str, Result<Shader>);
/// The text of a shader and of all that it includes; `None` for a file that cannot be read.
type Sources = BTreeMap<PathBuf, Option<String>>;

pub struct Watcher {
    compiled: Receiver<Compiled>,
    /// The thread ends when this is dropped.
    _alive: Sender<()>,
}

impl Watcher {
    /// Watches the passes' own sources, or those in `folder`, which then take over at once.
    pub fn new(folder: Option<&Path>) -> Self {
        let ((results, compiled), (alive, dropped)) = (mpsc::channel(), mpsc::channel());
        let mut seen = if folder.is_some() { HashMap::new() } else { scan(OWN_FOLDER.as_ref()) };
        let folder = folder.unwrap_or(OWN_FOLDER.as_ref()).to_owned();
        thread::spawn(move || {
            loop {
                for (name, sources) in scan(&folder) {
                    if seen.get(name) != Some(&sources) {
                        _ = results.send((name, compile(&folder, name)));
                        seen.insert(name, sources);
                    }
                }
                if dropped.recv_timeout(INTERVAL) != Err(RecvTimeoutError::Timeout) {
                    break;
                }
            }
        });
        Self { compiled, _alive: alive }
    }

    /// Hands over each shader that has changed. One that fails leaves the old one in place.
    pub fn apply(&self, deferred: &mut DeferredRenderer) -> Vec<(&'static str, Result<()>)> {
        let replace = |(name, shader): Compiled| {
            let outcome = shader.and_then(|shader| Ok(deferred.replace_shader(name, &shader)?));
            if outcome.is_ok() {
                crate::say(format_args!("reloaded {name}"));
            }
            (name, outcome.with_context(|| format!("keeping the old {name}")))
        };
        self.compiled.try_iter().map(replace).collect()
    }
}

/// Goes by contents, as file times can be too coarse to tell two saves apart.
fn scan(folder: &Path) -> HashMap<&'static str, Sources> {
    let mut texts = Sources::new();
    let present = DeferredRenderer::shader_names().filter(|name| folder.join(name).is_file());
    let with_sources = |name| {
        let (mut sources, mut unread) = (Sources::new(), vec![folder.join(name)]);
        while let Some(path) = unread.pop() {
            // One spelling for each file, so that a cycle of includes ends.
            let path = fs::canonicalize(&path).unwrap_or(path);
            let read = || fs::read(&path).ok().map(|text| String::from_utf8_lossy(&text).into());
            let text = texts.entry(path.clone()).or_insert_with(read);
            if sources.insert(path.clone(), text.clone()).is_none() {
                let includes = text.iter().flat_map(|text| text.lines()).filter_map(included);
                unread.extend(includes.map(|name| path.with_file_name(name)));
            }
        }
        (name, sources)
    };
    present.map(with_sources).collect()
}

fn included(line: &str) -> Option<&str> {
    line.trim_start().strip_prefix('#')?.trim_start().strip_prefix("include")?.split('"').nth(1)
}

fn compile(folder: &Path, name: &str) -> Result<Shader> {
    let scratch = tempfile::tempdir()?;
    let binary = scratch.path().join("shader.spv");
    let mut compiler = Command::new("glslangValidator");
    compiler.current_dir(folder).args(["--quiet", "--target-env", "vulkan1.1", name, "-o"]);
    let output = compiler.arg(&binary).output().context("cannot run glslangValidator")?;
    let said = [output.stdout, output.stderr].concat();
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&said).trim());
    Ok(Shader::from_bytes(&fs::read(binary)?)?)
}
