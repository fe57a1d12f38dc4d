//! Convex parts of the world, to cull by.

use glam::{Vec2, Vec4};

use super::layout::Rows;
use super::{Bounds, View};

/// The points whose dot product with each plane is not negative.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Volume {
    planes: [Vec4; 6],
    /// Volumes that are equal share a draw list. This keeps apart those that are so only by chance.
    owner: [usize; 2],
}

impl Volume {
    pub const NOTHING: Self = Self::within([Vec4::NEG_W; 6]);

    const fn within(planes: [Vec4; 6]) -> Self {
        Self { planes, owner: [0; 2] }
    }

    pub fn owned_by(self, owner: [usize; 2]) -> Self {
        Self { owner, ..self }
    }

    /// What can reach a pixel of the view.
    pub fn seen(view: &View) -> Self {
        /// Lines and points reach past their vertices.
        const MARGIN_PIXELS: f32 = 2.0;

        let camera = &view.camera;
        let size = Vec2::from(view.size.map(|pixels| pixels as f32));
        let reach = 1.0 + 2.0 * (camera.jitter.abs() + MARGIN_PIXELS) / size;
        let matrix = camera.clip_from_view(view.aspect()) * camera.world_from_view().inverse();
        Self::clipped([0, 1, 2, 3].map(|row| matrix.row(row)), reach).owned_by([view.place, 0])
    }

    /// What a parallel projection does not clip.
    pub fn parallel(clip_from_world: Rows) -> Self {
        let [x, y, z] = clip_from_world.map(Vec4::from);
        Self::clipped([x, y, z, Vec4::W], Vec2::ONE)
    }

    /// What a perspective projection does not clip, up to where W is `far`.
    pub fn pyramid([x, y, _, w]: [Vec4; 4], far: f32) -> Self {
        Self::within([w + x, w - x, w + y, w - y, w, Vec4::ZERO.with_w(far) - w])
    }

    fn clipped([x, y, z, w]: [Vec4; 4], reach: Vec2) -> Self {
        // The device rounds differently, and may keep what lies just on an end.
        let (across, down, slack) = (reach.x * w, reach.y * w, 1e-3 * w);
        Self::within([across + x, across - x, down + y, down - y, z + slack, w - z + slack])
    }

    /// It errs towards yes, as for a box that is not finite.
    pub fn may_touch(&self, bounds: Bounds) -> bool {
        !self.planes.iter().any(|plane| bounds.along(plane.truncate())[1] + plane.w < 0.0)
    }
}
