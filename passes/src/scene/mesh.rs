//! Meshes.

use glam::{Vec2, Vec3, Vec4};

use crate::error::{Error, Result};

/// What a mesh's indices describe.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Topology {
    /// Three indices for each triangle.
    #[default]
    Triangles,
    /// Two indices for each line, one pixel wide.
    Lines,
    /// One index for each point, one pixel large.
    Points,
}

/// Another shape of a mesh, as what it adds to each vertex at a weight of 1. Each attribute is
/// either empty or as long as the mesh's positions.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct MorphTarget {
    /// Added to the positions.
    pub positions: Vec<Vec3>,
    /// Added to the normals, if the mesh has any.
    pub normals: Vec<Vec3>,
    /// Added to the tangents, if the mesh has any.
    pub tangents: Vec<Vec3>,
}

impl MorphTarget {
    /// A target that moves the positions alone.
    pub fn new(positions: Vec<Vec3>) -> Self {
        Self { positions, ..Self::default() }
    }

    pub(crate) fn attributes(&self) -> [&[Vec3]; 3] {
        [&self.positions, &self.normals, &self.tangents]
    }

    fn check(&self, target: usize, positions: usize) -> Result<()> {
        let names = ["positions", "normals", "tangents"];
        for (attribute, offsets) in names.into_iter().zip(self.attributes()) {
            let rule = if !offsets.is_empty() && offsets.len() != positions {
                "there must be none, or one for each vertex"
            } else if !offsets.iter().all(|offset| offset.is_finite()) {
                "each must be finite"
            } else {
                continue;
            };
            return Err(Error::MorphTarget { target, attribute, rule });
        }
        Ok(())
    }
}

/// Vertices and indices. Each attribute is either empty or as long as `positions`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Mesh {
    /// What the indices describe.
    pub topology: Topology,
    /// The vertices of each primitive in turn.
    pub indices: Vec<u32>,
    /// Where the vertices are.
    pub positions: Vec<Vec3>,
    /// Without these, triangles are shaded flat, and lines and points are unlit.
    pub normals: Vec<Vec3>,
    /// `w` is the sign of the bitangent. Without these, normal maps follow the UVs.
    pub tangents: Vec<Vec4>,
    /// Two sets of texture coordinates, with the origin at the top left.
    pub uvs: [Vec<Vec2>; 2],
    /// Factors on the base colour, from 0 to 1.
    pub colors: Vec<Vec4>,
    /// The four [`Object::joints`](crate::Object::joints) that move each vertex.
    pub joints: Vec<[u16; 4]>,
    /// The share of each of those joints. They sum to 1.
    pub weights: Vec<Vec4>,
    /// The shapes that [`Object::morph_weights`](crate::Object::morph_weights) blend in.
    pub morph_targets: Vec<MorphTarget>,
}

impl Mesh {
    /// Triangles with no other attribute.
    pub fn new(positions: Vec<Vec3>, indices: Vec<u32>) -> Self {
        Self { positions, indices, ..Self::default() }
    }

    /// The highest joint with any weight. An object that poses the mesh needs one more than this.
    pub fn last_joint(&self) -> Option<u16> {
        let influences = self.joints.iter().zip(&self.weights);
        let influences = influences.flat_map(|(&joints, w)| joints.into_iter().zip(w.to_array()));
        influences.map(|(joint, weight)| if weight == 0.0 { 0 } else { joint }).max()
    }

    /// Finds the faults that drawing the mesh would report.
    ///
    /// # Errors
    /// If an attribute has the wrong length, an index is out of range or a position is not finite,
    /// or if a morph target is broken in such a way.
    pub fn check(&self) -> Result<()> {
        let positions = self.positions.len();
        let skinned = !self.joints.is_empty() || !self.weights.is_empty();
        let attributes = [
            ("normals", self.normals.len(), false),
            ("tangents", self.tangents.len(), false),
            ("UVs in the first set", self.uvs[0].len(), false),
            ("UVs in the second set", self.uvs[1].len(), false),
            ("colours", self.colors.len(), false),
            ("joints", self.joints.len(), skinned),
            ("weights", self.weights.len(), skinned),
        ];
        for (attribute, found, needed) in attributes {
            if found != positions && (needed || found != 0) {
                return Err(Error::AttributeCount { attribute, found, positions });
            }
        }
        if let Some(&index) = self.indices.iter().find(|&&index| index as usize >= positions) {
            return Err(Error::IndexOutOfRange { index, positions });
        }
        for (index, target) in self.morph_targets.iter().enumerate() {
            target.check(index, positions)?;
        }
        match self.positions.iter().position(|position| !position.is_finite()) {
            Some(vertex) => Err(Error::NotFinite { vertex }),
            None => Ok(()),
        }
    }
}
