//! A decoded file.

use std::cell::RefCell;
use std::collections::HashMap;
use std::io;
use std::path::Path;

use framefuse_passes::{Id, Pool, Scene};

use crate::animation::{self, Clip};
use crate::document::Document;
use crate::error::{Result, Warning};
use crate::files::{self, Files};
use crate::hierarchy::Hierarchy;
use crate::instance::{Instance, Shared};
use crate::parts::Parts;
use crate::{budget, material};

/// The default scene of a `.gltf` or `.glb` file, decoded and ready to be added to a [`Scene`].
///
/// Reading one needs no device and no scene, so any thread can do it.
#[derive(Debug)]
pub struct Model {
    /// Holds the meshes, materials and textures until they have a home.
    assets: Scene,
    shared: Shared,
    warnings: Vec<Warning>,
}

impl Model {
    /// Reads a file, and those that it names, which may be any that the user can read.
    ///
    /// # Errors
    /// If its shapes cannot be read, or it is past one of the [`limits`](crate::limits).
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::read(&files::read(path)?, Files::Folder(path.parent().unwrap_or(Path::new(""))))
    }

    /// Reads a file that holds all of its data. No other file is opened, whatever it names.
    ///
    /// # Errors
    /// As for [`load`](Self::load).
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Self::from_bytes_with(bytes, |_| Err(io::Error::other("a model in memory has no folder")))
    }

    /// Reads a file, and calls `read` for those that it names, as for a model in an archive.
    ///
    /// `read` gets each URI with its percent signs decoded and `/` between its folders. That is the
    /// file's own text, so it may be absolute, or hold `..`.
    ///
    /// # Errors
    /// As for [`load`](Self::load).
    pub fn from_bytes_with(
        bytes: &[u8],
        read: impl FnMut(&str) -> io::Result<Vec<u8>>,
    ) -> Result<Self> {
        files::check_size("the model", bytes.len() as u64)?;
        let read = RefCell::new(read);
        Self::read(bytes, Files::Caller(&|name| read.borrow_mut()(name), RefCell::default()))
    }

    fn read(bytes: &[u8], files: Files<'_>) -> Result<Self> {
        let document = Document::read(bytes, files)?;
        let mut rest = Hierarchy::read(&document)?;
        budget::check(&document, &rest)?;
        let (parts, assets) = Parts::read(&document, &mut rest)?;
        let clips = animation::read(&document)?;
        if parts.objects.is_empty() {
            document.warn("the scene has nothing to draw");
        }
        let shared = Shared { rest, parts, clips, textures: Vec::new() };
        Ok(Self { assets, shared, warnings: document.into_warnings() })
    }

    /// What the file asks for and does not get.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Its animations, in the file's order.
    pub fn clips(&self) -> &[Clip] {
        &self.shared.clips
    }

    /// Moves its meshes, materials, textures, objects and lights into a scene, in the rest pose.
    pub fn add_to(self, scene: &mut Scene) -> Instance {
        let Self { mut assets, mut shared, .. } = self;
        let (mut materials, mut textures) = (HashMap::new(), HashMap::new());
        for primitive in &mut shared.parts.primitives {
            if let Some(mesh) = assets.meshes.remove(primitive.mesh) {
                primitive.mesh = scene.meshes.insert(mesh);
            }
            rehome(
                &mut primitive.material,
                &mut assets.materials,
                &mut materials,
                |mut material| {
                    for map in material::maps(&mut material).into_iter().flatten() {
                        let insert = |texture| scene.textures.insert(texture);
                        rehome(&mut map.texture, &mut assets.textures, &mut textures, insert);
                    }
                    scene.materials.insert(material)
                },
            );
        }
        shared.textures = textures.into_values().collect();
        Instance::new(shared.into(), scene)
    }
}

/// Makes `id` name its item's new home, and moves the item there if this is its first use.
fn rehome<T>(
    id: &mut Id<T>,
    from: &mut Pool<T>,
    moved: &mut HashMap<Id<T>, Id<T>>,
    insert: impl FnOnce(T) -> Id<T>,
) {
    moved.extend(from.remove(*id).map(|item| (*id, insert(item))));
    *id = moved[id];
}
