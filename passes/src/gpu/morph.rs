//! Morph targets on the device. `placement.glsl` is the other half.

use bytemuck::cast_slice;
use framefuse::{BindGroup, Device};
use glam::Vec3;

use super::Bounds;
use super::layout::Rows;
use crate::error::{Error, Result};
use crate::scene::Mesh;

/// The pairs of a weight and its target that take the room of one matrix.
const PAIRS: usize = 6;

#[derive(Debug)]
pub(crate) struct Morphs {
    pub group: BindGroup,
    /// For each target, the box about what it adds to the positions.
    reaches: Vec<Bounds>,
}

impl Morphs {
    /// `None` if the mesh has no targets.
    pub(super) fn new(device: &Device, mesh: &Mesh) -> Result<Option<Self>> {
        let targets = &mesh.morph_targets;
        if targets.is_empty() {
            return Ok(None);
        }
        let mut words = vec![0_u32; 1 + 3 * targets.len()];
        words[0] = mesh.last_joint().map_or(0, |joint| u32::from(joint) + 1);
        // An attribute that the mesh lacks is stored as zeros, and must stay so.
        let is_there = [true, !mesh.normals.is_empty(), !mesh.tangents.is_empty()];
        for (index, offsets) in targets.iter().flat_map(|target| target.attributes()).enumerate() {
            if is_there[index % 3] && offsets.iter().any(|offset| *offset != Vec3::ZERO) {
                words[1 + index] = (words.len() - 1) as u32;
                words.extend_from_slice(cast_slice(offsets));
            }
        }
        let buffer = device.create_static_buffer("morph targets", &words)?;
        Ok(Some(Self {
            group: device.bind_group("morph targets").storage(0, &buffer).build()?,
            reaches: targets.iter().map(|target| Bounds::about(&target.positions)).collect(),
        }))
    }

    /// Appends the weights that are not 0, in room for all, so that they can change without moving
    /// what follows. Returns the box about a mesh within `bounds`, once it is morphed.
    pub(super) fn pose(
        &self,
        weights: &[f32],
        mut bounds: Bounds,
        transforms: &mut Vec<Rows>,
    ) -> Result<Bounds> {
        let start = transforms.len();
        // At least one pair stays empty, and ends the list.
        transforms.resize(start + self.reaches.len() / PAIRS + 1, Rows::default());
        let pairs = transforms[start..].as_flattened_mut().as_flattened_mut().chunks_exact_mut(2);
        let weights = weights.iter().copied().zip(&self.reaches).enumerate();
        let used = weights.filter(|(_, (weight, _))| *weight != 0.0);
        for (pair, (target, (weight, reach))) in pairs.zip(used) {
            if !weight.is_finite() {
                return Err(Error::MorphWeight { target });
            }
            pair.copy_from_slice(&[weight, target as f32]);
            let ends = [weight * reach.low, weight * reach.high];
            bounds.low += ends[0].min(ends[1]);
            bounds.high += ends[0].max(ends[1]);
        }
        Ok(bounds)
    }
}
