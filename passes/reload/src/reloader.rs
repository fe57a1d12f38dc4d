//! The reloader, and the thread that compiles for it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};
use std::{fmt, mem, thread};

use framefuse::Shader;

use crate::error::{Error, Result};
use crate::files::{Change, Files};
use crate::folders::lock;
use crate::options::ReloaderOptions;

/// A save takes several steps, and counts as over after this much quiet.
const QUIET: Duration = Duration::from_millis(50);
/// A file that is never quiet holds the others up no longer than this.
const LONGEST_WAIT: Duration = Duration::from_secs(1);

/// Watches shaders' files, and compiles those that change on a thread of its own.
///
/// A shader goes by the path that it was given as. The reloader needs no device, and builds no
/// pipeline: make a new one from each new shader.
pub struct Reloader {
    shared: Arc<Shared>,
    last_good: HashMap<PathBuf, Shader>,
}

struct Shared {
    /// Held while compiling, and taken before `changes`.
    files: Mutex<Files>,
    changes: Mutex<Vec<Change>>,
}

impl Reloader {
    /// A reloader that watches nothing yet. Its thread ends when it is dropped.
    ///
    /// # Errors
    /// If the system will not report changes.
    pub fn new(options: ReloaderOptions) -> Result<Self> {
        let (wake, woken) = mpsc::channel();
        let files = Mutex::new(Files::new(options, wake)?);
        let shared = Arc::new(Shared { files, changes: Mutex::default() });
        let (weak, worker) = (Arc::downgrade(&shared), thread::Builder::new());
        let started = worker.name("framefuse-reload".into()).spawn(move || work(&weak, &woken));
        started.map_err(|cause| Error::Watch { cause })?;
        Ok(Self { shared, last_good: HashMap::new() })
    }

    /// Compiles a shader now, and watches it from here on.
    ///
    /// # Errors
    /// If the file gives no shader. One that is missing or broken is watched all the same.
    pub fn load(&mut self, path: impl AsRef<Path>) -> Result<Shader> {
        let path = path.as_ref();
        let shader = self.shared.anew(path, |files| files.load(path))?;
        self.last_good.insert(path.to_owned(), shader.clone());
        Ok(shader)
    }

    /// Watches a shader without compiling it until it changes, as for one whose SPIR-V is built
    /// into the program. The file need not exist yet.
    ///
    /// # Errors
    /// If its name shows no language, or the system will not report changes.
    pub fn watch(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        self.shared.anew(path, |files| files.watch(path).map(drop))
    }

    /// Forgets a shader.
    pub fn unwatch(&mut self, path: impl AsRef<Path>) {
        let path = path.as_ref();
        self.shared.anew(path, |files| files.unwatch(path));
        self.last_good.remove(path);
    }

    /// What has become of the edits since the last call, oldest first. It never waits for the
    /// compiler, and touches no file.
    pub fn poll(&mut self) -> Vec<Change> {
        let changes = mem::take(&mut *lock(&self.shared.changes));
        for Change { path, shader } in &changes {
            self.last_good.extend(shader.iter().map(|shader| (path.clone(), shader.clone())));
        }
        changes
    }

    /// The last good shader that [`load`](Self::load) or [`poll`](Self::poll) gave for this path.
    pub fn shader(&self, path: impl AsRef<Path>) -> Option<&Shader> {
        self.last_good.get(path.as_ref())
    }
}

impl fmt::Debug for Reloader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reloader").field("loaded", &self.last_good.keys()).finish_non_exhaustive()
    }
}

impl Shared {
    /// Runs `action`, which outdates the changes of `path` that are waiting.
    fn anew<T>(&self, path: &Path, action: impl FnOnce(&mut Files) -> T) -> T {
        let mut files = lock(&self.files);
        lock(&self.changes).retain(|change| change.path != path);
        action(&mut files)
    }

    /// Of one shader, only the last good edit and an error after it are kept waiting.
    fn report(&self, new: Change) {
        let mut changes = lock(&self.changes);
        changes.retain(|old| old.path != new.path || (old.shader.is_ok() && new.shader.is_err()));
        changes.push(new);
    }
}

/// Ends with the reloader, which owns the senders.
fn work(shared: &Weak<Shared>, woken: &Receiver<()>) {
    while woken.recv().is_ok() {
        let start = Instant::now();
        while start.elapsed() < LONGEST_WAIT && woken.recv_timeout(QUIET).is_ok() {}
        let Some(shared) = shared.upgrade() else { return };
        lock(&shared.files).review(|change| shared.report(change));
    }
}
