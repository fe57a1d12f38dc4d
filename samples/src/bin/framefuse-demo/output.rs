//! Writing files whole or not at all.

use std::fs;
use std::io::{self, Write};
use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result, ensure};
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{ExtendedColorType, ImageEncoder};
use tempfile::NamedTempFile;

/// A place where a file can be written.
pub struct Destination(PathBuf);

/// A whole file beside its destination. Dropping it removes it.
pub struct Staged {
    file: NamedTempFile,
    destination: Destination,
}

impl Destination {
    /// Tries the place out, so that a mistake shows before anything is drawn.
    pub fn new(path: &Path, scene: Option<&Path>) -> Result<Self> {
        let checked = || {
            // Following a link keeps it one: a rename would replace the link itself.
            let real = fs::canonicalize(path).or_else(|_| path::absolute(path))?;
            if let Ok(existing) = fs::metadata(&real) {
                ensure!(existing.is_file(), "it is not a regular file");
                ensure!(!existing.permissions().readonly(), "it is read-only");
            }
            let scene = scene.and_then(|scene| fs::canonicalize(scene).ok());
            ensure!(scene.as_ref() != Some(&real), "it is the scene");
            let destination = Self(real);
            let folder = destination.folder();
            ensure!(folder.is_dir(), "there is no folder {}", folder.display());
            destination.scratch_file()?;
            Ok(destination)
        };
        checked().with_context(|| cannot_write(path))
    }

    pub fn stage(self, bytes: &[u8]) -> Result<Staged> {
        let write = || {
            let mut file = self.scratch_file()?;
            file.as_file_mut().write_all(bytes)?;
            if let Ok(existing) = fs::metadata(&self.0) {
                file.as_file().set_permissions(existing.permissions())?;
            }
            file.as_file().sync_all().map(|()| file)
        };
        Ok(Staged { file: write().with_context(|| cannot_write(&self.0))?, destination: self })
    }

    fn folder(&self) -> &Path {
        self.0.parent().unwrap_or(&self.0)
    }

    /// Made like any other file, since `tempfile`'s own are private to their owner.
    fn scratch_file(&self) -> io::Result<NamedTempFile> {
        tempfile::Builder::new().make_in(self.folder(), |path| fs::File::create_new(path))
    }
}

impl Staged {
    /// Gives the file its name, and returns that.
    pub fn commit(self) -> Result<PathBuf> {
        let Destination(path) = self.destination;
        self.file.persist(&path).map_err(io::Error::from).with_context(|| cannot_write(&path))?;
        Ok(path)
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

/// Encodes a picture without its alpha, which is always 1.
pub fn png(rgba: &[u8], [width, height]: [u32; 2]) -> Result<Vec<u8>> {
    let rgb: Vec<u8> = rgba.chunks_exact(4).flat_map(|texel| &texel[..3]).copied().collect();
    let mut png = Vec::new();
    PngEncoder::new_with_quality(&mut png, CompressionType::Default, FilterType::Adaptive)
        .write_image(&rgb, width, height, ExtendedColorType::Rgb8)?;
    Ok(png)
}
