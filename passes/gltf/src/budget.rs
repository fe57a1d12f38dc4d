//! Adds up what a file would decode to, before any of it is decoded.
//!
//! A small file can name the same data any number of times, and a small PNG can hold a vast image.
//! Counting first makes their refusal quick, and keeps it from taking the memory that it guards.

use std::collections::BTreeSet;

use framefuse_passes::glam::Mat4;
use gltf::json::mesh::Semantic;
use gltf::json::validation::Checked;
use gltf::json::{self, Index};

use crate::Result;
use crate::accessor::Accessor;
use crate::document::{Document, item};
use crate::hierarchy::Hierarchy;
use crate::image::Image;
use crate::limits::{MAX_OBJECTS, at_most};

pub(crate) fn check(document: &Document, tree: &Hierarchy) -> Result<()> {
    objects(document, tree)?;
    accessors(document)?;
    images(document)
}

fn objects(document: &Document, tree: &Hierarchy) -> Result<()> {
    let root = &document.root;
    let mut objects = 0;
    for index in tree.shown() {
        let node = &root.nodes[index];
        let Some(mesh) = node.mesh else { continue };
        let primitives = item("meshes", &root.meshes, mesh.value())?.primitives.len() as u64;
        objects += primitives;
        at_most("the number of primitives drawn", objects, MAX_OBJECTS)?;
        if let Some(skin) = node.skin {
            let joints = item("skins", &root.skins, skin.value())?.joints.len() as u64;
            let bytes = primitives * joints * size_of::<Mat4>() as u64;
            document.reserve(bytes, format_args!("nodes[{index}]"))?;
        }
    }
    Ok(())
}

/// An accessor is decoded once for each use of it.
fn accessors(document: &Document) -> Result<()> {
    let root = &document.root;
    let reserve = |index: Index<json::Accessor>| {
        let bytes = Accessor::new(document, index)?.decoded_bytes();
        document.reserve(bytes, format_args!("accessors[{index}]"))
    };
    for primitive in root.meshes.iter().flat_map(|mesh| &mesh.primitives) {
        // Missing indices are made up, one for each position.
        let positions = primitive.attributes.get(&Checked::Valid(Semantic::Positions)).copied();
        let indices = primitive.indices.or(positions);
        primitive.attributes.values().copied().chain(indices).try_for_each(reserve)?;
    }
    root.skins.iter().filter_map(|skin| skin.inverse_bind_matrices).try_for_each(reserve)?;
    for animation in &root.animations {
        for channel in &animation.channels {
            let sampler = item("animation samplers", &animation.samplers, channel.sampler.value())?;
            [sampler.input, sampler.output].into_iter().try_for_each(reserve)?;
        }
    }
    Ok(())
}

/// An image is decoded once for colour and once for data, if it is used as both.
fn images(document: &Document) -> Result<()> {
    let root = &document.root;
    let mut wanted = BTreeSet::new();
    for material in &root.materials {
        let pbr = &material.pbr_metallic_roughness;
        let maps = [
            (pbr.base_color_texture.as_ref().map(|map| map.index), true),
            (material.emissive_texture.as_ref().map(|map| map.index), true),
            (pbr.metallic_roughness_texture.as_ref().map(|map| map.index), false),
            (material.normal_texture.as_ref().map(|map| map.index), false),
            (material.occlusion_texture.as_ref().map(|map| map.index), false),
        ];
        wanted.extend(maps.into_iter().filter_map(|(texture, is_color)| {
            Some((root.textures.get(texture?.value())?.source.value(), is_color))
        }));
    }
    // An image that cannot be read is an error only if it turns out to be drawn.
    let images = || wanted.iter().filter_map(|&(index, _)| Image::find(document, index).ok());
    images().try_for_each(|image| document.reserve(image.encoded_bytes(), &image.place))?;
    images().try_for_each(|image| document.reserve(image.decoded_bytes()?, &image.place))
}
