//! Adds up what a file would decode to, before any of it is decoded.
//!
//! A small file can name the same data any number of times, and a small PNG can hold a vast image.
//! Counting first makes their refusal quick, and keeps it from taking the memory that it guards.
//! What is too broken to measure counts for nothing, as it cannot be decoded either.

use std::collections::BTreeSet;

use framefuse_passes::ColorSpace;
use framefuse_passes::glam::Mat4;
use gltf::json::mesh::Semantic;
use gltf::json::validation::Checked;
use gltf::json::{self, Index};

use crate::accessor::Accessor;
use crate::document::{Document, item};
use crate::draco::Compressed;
use crate::error::{Error, Result};
use crate::hierarchy::Hierarchy;
use crate::image::Image;
use crate::instancing::Copies;
use crate::limits::{MAX_OBJECTS, at_most};
use crate::material;
use crate::mesh::target_count;

pub(crate) fn check(document: &Document, tree: &Hierarchy) -> Result<()> {
    objects(document, tree)?;
    accessors(document)?;
    images(document)
}

fn measured<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error @ Error::LimitExceeded { .. }) => Err(error),
        other => Ok(other.ok()),
    }
}

fn objects(document: &Document, tree: &Hierarchy) -> Result<()> {
    let root = &document.root;
    let mut total = 0_u64;
    for index in tree.shown() {
        let node = &root.nodes[index];
        let Some(mesh) = node.mesh else { continue };
        let mesh = item("meshes", &root.meshes, mesh.value())?;
        let copies = Copies::of(document, index)?.map_or(1, |copies| copies.count.max(1));
        let objects = copies.saturating_mul(mesh.primitives.len() as u64);
        total = total.saturating_add(objects);
        at_most("the number of primitives drawn", total, MAX_OBJECTS)?;
        let skin = node.skin.and_then(|skin| root.skins.get(skin.value()));
        let joint_bytes = skin.map_or(0, |skin| skin.joints.len() * size_of::<Mat4>()) as u64;
        // The node has the weights too, both at rest and as posed.
        let weight_bytes = (target_count(mesh) * size_of::<f32>()) as u64;
        let bytes = objects * joint_bytes + (objects + 2) * weight_bytes;
        document.reserve(bytes, format_args!("nodes[{index}]"))?;
    }
    Ok(())
}

/// An accessor is decoded once for each use of it.
fn accessors(document: &Document) -> Result<()> {
    let root = &document.root;
    let reserve = |index: Index<json::Accessor>| {
        let bytes = measured(Accessor::new(document, index))?.map_or(0, |it| it.decoded_bytes());
        document.reserve(bytes, format_args!("accessors[{index}]"))
    };
    for (index, mesh) in root.meshes.iter().enumerate() {
        for primitive in &mesh.primitives {
            let targets = primitive.targets.iter().flatten();
            targets
                .flat_map(|it| [it.positions, it.normals, it.tangents])
                .flatten()
                .try_for_each(reserve)?;
            if let Some(compressed) = Compressed::of(document, primitive) {
                let bytes = measured(compressed.decoded_bytes())?.unwrap_or(0);
                document.reserve(bytes, format_args!("meshes[{index}]"))?;
                continue;
            }
            // Missing indices are made up, one for each position.
            let positions = primitive.attributes.get(&Checked::Valid(Semantic::Positions)).copied();
            let indices = primitive.indices.or(positions);
            primitive.attributes.values().copied().chain(indices).try_for_each(reserve)?;
        }
    }
    root.skins.iter().filter_map(|skin| skin.inverse_bind_matrices).try_for_each(reserve)?;
    for animation in &root.animations {
        let channels = animation.channels.iter();
        for sampler in channels.filter_map(|it| animation.samplers.get(it.sampler.value())) {
            [sampler.input, sampler.output].into_iter().try_for_each(reserve)?;
        }
    }
    Ok(())
}

/// An image is decoded once for colour and once for data, if it is used as both.
fn images(document: &Document) -> Result<()> {
    let maps = document.root.materials.iter().flat_map(|it| material::references(document, it));
    let wanted: BTreeSet<_> = maps
        .filter_map(|(map, space)| Some((map?.first_image(document)?, space == ColorSpace::Srgb)))
        .collect();
    let mut images = Vec::new();
    for (index, _) in wanted {
        if let Some(image) = measured(Image::find(document, index))? {
            document.reserve(image.encoded_bytes(), &image.place)?;
            images.push(image);
        }
    }
    images.iter().try_for_each(|image| {
        document.reserve(measured(image.decoded_bytes())?.unwrap_or(0), &image.place)
    })
}
