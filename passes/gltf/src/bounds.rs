//! Boxes about what is drawn.

use std::collections::BTreeMap;

use framefuse_passes::glam::{Mat3, Mat4, Vec3};
use framefuse_passes::{Mesh, Object};

/// A box along the world's axes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bounds {
    /// The lowest corner.
    pub min: Vec3,
    /// The highest corner.
    pub max: Vec3,
}

impl Bounds {
    pub(crate) fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    fn point(at: Vec3) -> Self {
        Self { min: at, max: at }
    }

    fn of(points: &[Vec3]) -> Self {
        points
            .iter()
            .copied()
            .map(Self::point)
            .reduce(Self::union)
            .unwrap_or(Self::point(Vec3::ZERO))
    }

    fn transformed(self, matrix: Mat4) -> Self {
        let middle = matrix.transform_point3(self.min.midpoint(self.max));
        let reach = Mat3::from_mat4(matrix).abs() * (0.5 * (self.max - self.min));
        Self { min: middle - reach, max: middle + reach }
    }
}

/// Boxes that bound a mesh in any pose, with no need to look at its vertices again.
#[derive(Debug)]
pub(crate) struct Extent {
    whole: Bounds,
    /// The vertices that each joint moves. A vertex ends up between where its joints put it.
    joints: BTreeMap<u16, Bounds>,
    /// The offsets of each morph target.
    targets: Vec<Bounds>,
}

impl Extent {
    pub(crate) fn of(mesh: &Mesh) -> Self {
        let mut joints = BTreeMap::new();
        for ((&position, own), weights) in
            mesh.positions.iter().zip(&mesh.joints).zip(&mesh.weights)
        {
            let point = Bounds::point(position);
            for (&joint, _) in own.iter().zip(weights.to_array()).filter(|(_, it)| *it != 0.0) {
                joints.entry(joint).and_modify(|it| *it = point.union(*it)).or_insert(point);
            }
        }
        let targets = mesh.morph_targets.iter().map(|it| Bounds::of(&it.positions)).collect();
        Self { whole: Bounds::of(&mesh.positions), joints, targets }
    }

    /// `None` if the object's place is not finite.
    pub(crate) fn about(&self, object: &Object) -> Option<Bounds> {
        let (mut low, mut high) = (Vec3::ZERO, Vec3::ZERO);
        for (offsets, &weight) in self.targets.iter().zip(&object.morph_weights) {
            let (one, other) = (offsets.min * weight, offsets.max * weight);
            (low, high) = (low + one.min(other), high + one.max(other));
        }
        let morphed = |own: Bounds| Bounds { min: own.min + low, max: own.max + high };
        let moved = self.joints.iter().filter_map(|(&joint, &bounds)| {
            Some(
                morphed(bounds)
                    .transformed(object.transform * *object.joints.get(usize::from(joint))?),
            )
        });
        let bounds = moved
            .reduce(Bounds::union)
            .unwrap_or(morphed(self.whole).transformed(object.transform));
        (bounds.min.is_finite() && bounds.max.is_finite()).then_some(bounds)
    }
}
