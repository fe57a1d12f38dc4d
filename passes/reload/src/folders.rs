//! Having the system say when files change.
//!
//! It watches their folders. A watch on a file would stay with the old file when an editor saves by
//! renaming a new one over it.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{fs, io};

use notify::event::{AccessKind, AccessMode};
use notify::{Event, EventKind, RecommendedWatcher, RecursiveMode, Watcher};

use crate::error::{Error, Result};

pub struct Folders {
    watcher: RecommendedWatcher,
    watched: HashSet<PathBuf>,
    /// Every part of every path that is watched. Events for other names are of no interest.
    names: Arc<Mutex<HashSet<OsString>>>,
    wake: Sender<()>,
}

impl Folders {
    /// `wake` hears of whatever may have changed a watched file.
    pub fn new(wake: Sender<()>) -> Result<Self> {
        let names = Arc::<Mutex<HashSet<OsString>>>::default();
        let (known, waker) = (names.clone(), wake.clone());
        let handler = move |event: notify::Result<Event>| {
            if event.map_or(true, |event| matters(&event, &lock(&known))) {
                _ = waker.send(());
            }
        };
        let watcher = notify::recommended_watcher(handler).map_err(refused)?;
        Ok(Self { watcher, watched: HashSet::new(), names, wake })
    }

    /// One that watches nothing yet, and wakes the same thread.
    pub fn fresh(&self) -> Result<Self> {
        Self::new(self.wake.clone())
    }

    /// The file need not exist, nor its folder. A link is watched at both ends.
    pub fn watch(&mut self, file: &Path) -> Result<()> {
        self.watch_name(file)?;
        let linked = fs::read_link(file).map(|target| file.with_file_name(target));
        [linked, fs::canonicalize(file)]
            .into_iter()
            .flatten()
            .try_for_each(|end| self.watch_name(&end))
    }

    fn watch_name(&mut self, file: &Path) -> Result<()> {
        lock(&self.names).extend(file.iter().map(OsStr::to_ascii_lowercase));
        // The nearest folder that exists. Once it is watched, a nearer one cannot appear unseen.
        let nearest = || {
            let mut folders = file.ancestors().skip(1).filter(|folder| folder.is_dir());
            folders.find_map(|folder| fs::canonicalize(folder).ok())
        };
        let mut last = None;
        while let Some(folder) = nearest().filter(|folder| last.as_ref() != Some(folder)) {
            lock(&self.names).extend(folder.file_name().map(OsStr::to_ascii_lowercase));
            // On Windows, only a folder's parent hears that it is renamed. That may not be ours to read.
            _ = folder.parent().map(|parent| self.watch_folder(parent));
            if let Err(error) = self.watch_folder(&folder)
                && folder.is_dir()
            {
                return Err(refused(error));
            }
            last = Some(folder);
        }
        Ok(())
    }

    fn watch_folder(&mut self, folder: &Path) -> notify::Result<()> {
        if !self.watched.contains(folder) {
            self.watcher.watch(folder, RecursiveMode::NonRecursive)?;
            self.watched.insert(folder.to_owned());
        }
        Ok(())
    }
}

fn matters(event: &Event, names: &HashSet<OsString>) -> bool {
    // Reading the files is an event too.
    let only_reads = event.kind.is_access()
        && event.kind != EventKind::Access(AccessKind::Close(AccessMode::Write));
    let is_known = |path: &PathBuf| {
        path.file_name().is_none_or(|name| names.contains(&name.to_ascii_lowercase()))
    };
    event.need_rescan() || (!only_reads && event.paths.iter().any(is_known))
}

fn refused(error: notify::Error) -> Error {
    Error::Watch { cause: io::Error::other(error) }
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
