//! Boxes along the axes.

use glam::{Mat3, Mat4, Vec3};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds {
    pub low: Vec3,
    pub high: Vec3,
}

impl Bounds {
    pub const EVERYWHERE: Self = Self { low: Vec3::NEG_INFINITY, high: Vec3::INFINITY };

    /// With no points, it holds the origin alone.
    pub fn about(points: &[Vec3]) -> Self {
        let corner = |pick| points.iter().copied().reduce(pick).unwrap_or_default();
        let [low, high] = [Vec3::min as fn(_, _) -> _, Vec3::max].map(corner);
        Self { low, high }
    }

    pub fn center(self) -> Vec3 {
        self.low.midpoint(self.high)
    }

    /// The box about this one, once it is transformed.
    pub fn placed(self, matrix: Mat4) -> Self {
        let center = matrix.transform_point3(self.center());
        let half = Mat3::from_mat4(matrix).abs() * (0.5 * (self.high - self.low));
        Self { low: center - half, high: center + half }
    }

    pub fn union(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// The least and the greatest dot product of `axis` with a point of the box.
    pub fn along(self, axis: Vec3) -> [f32; 2] {
        let (middle, half) =
            (self.center().dot(axis), 0.5 * (self.high - self.low).dot(axis.abs()));
        [middle - half, middle + half]
    }
}
