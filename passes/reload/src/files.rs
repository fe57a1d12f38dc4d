//! The shaders that are watched, and which of them have changed.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::mpsc::Sender;

use framefuse::Shader;

use crate::compile::Language;
use crate::error::{Error, Result};
use crate::folders::Folders;
use crate::options::ReloaderOptions;
use crate::sources::Sources;

/// What became of an edit.
#[derive(Debug)]
#[non_exhaustive]
pub struct Change {
    /// The shader's path, as it was given. The edit may have been to a file that it includes.
    pub path: PathBuf,
    /// The new shader, or why there is none.
    pub shader: Result<Shader>,
}

struct File {
    /// It stays right if the process changes its folder.
    absolute: PathBuf,
    language: Language,
    /// Of the sources, when they were last looked at.
    hash: u64,
    /// The error that was last given for them.
    complaint: Option<String>,
}

pub struct Files {
    options: ReloaderOptions,
    folders: Folders,
    /// By the paths that were given.
    files: BTreeMap<PathBuf, File>,
}

impl Files {
    pub fn new(mut options: ReloaderOptions, wake: Sender<()>) -> Result<Self> {
        for folder in &mut options.include_folders {
            // An empty path is the current folder here, and an error to `absolute`.
            *folder = absolute(&Path::new(".").join(&folder))?;
        }
        Ok(Self { options, folders: Folders::new(wake)?, files: BTreeMap::new() })
    }

    /// Takes the file as it is now for unchanged.
    pub fn watch(&mut self, path: &Path) -> Result<Sources> {
        let (language, absolute) = (Language::of(path)?, absolute(path)?);
        let includes = &self.options.include_folders;
        let sources = Sources::read(&absolute, language, includes, &mut self.folders)?;
        let file = File { absolute, language, hash: sources.hash, complaint: None };
        self.files.insert(path.to_owned(), file);
        Ok(sources)
    }

    pub fn load(&mut self, path: &Path) -> Result<Shader> {
        let sources = self.watch(path)?;
        let file = self.files.get_mut(path).expect("it has just been added");
        file.compile(sources.bytes, &self.options)
    }

    pub fn unwatch(&mut self, path: &Path) {
        self.files.remove(path);
    }

    /// Looks at every file again.
    pub fn review(&mut self, mut report: impl FnMut(Change)) {
        // A folder may have been replaced, and its watch would have gone with the old one.
        if let Ok(fresh) = self.folders.fresh() {
            self.folders = fresh;
        }
        for (path, file) in &mut self.files {
            let includes = &self.options.include_folders;
            let sources = Sources::read(&file.absolute, file.language, includes, &mut self.folders);
            let (hash, bytes) = sources.map_or_else(|why| (0, Err(why)), |it| (it.hash, it.bytes));
            let is_edited = std::mem::replace(&mut file.hash, hash) != hash;
            // The compiler reads the files for itself, and may have caught one half written.
            if is_edited || file.complaint.is_some() {
                let before = file.complaint.take();
                let shader = file.compile(bytes, &self.options);
                if is_edited || file.complaint != before {
                    report(Change { path: path.clone(), shader });
                }
            }
        }
    }
}

impl File {
    fn compile(&mut self, bytes: Result<Vec<u8>>, options: &ReloaderOptions) -> Result<Shader> {
        let shader = bytes.and_then(|bytes| self.language.compile(&self.absolute, &bytes, options));
        self.complaint = shader.as_ref().err().map(Error::to_string);
        shader
    }
}

fn absolute(path: &Path) -> Result<PathBuf> {
    std::path::absolute(path).map_err(|cause| Error::Read { path: path.to_owned(), cause })
}
