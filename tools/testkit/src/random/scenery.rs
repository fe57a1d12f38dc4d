//! The acceleration structures that the frames of one runner build and trace.

use framefuse::vk::{BuildAccelerationStructureFlagsKHR as Flags, Format};
use framefuse::{
    AccelerationStructure, AccelerationStructureId, Device, Frame, Geometry, GeometryData, Result,
};

use super::frame::Wall;

pub(super) const SCENERY_PASSES: [&str; 2] = [MOVE, BUILD];
const MOVE: &str = "move";
const BUILD: &str = "build";

/// One triangle, and one instance of it.
#[derive(Clone, Debug)]
pub(super) struct Scenery([AccelerationStructure; 2]);

impl Scenery {
    pub fn new(device: &Device) -> Result<Self> {
        let triangle = Geometry::triangles(Format::R32G32B32_SFLOAT, 12, 3);
        let create =
            |name, own| device.create_acceleration_structure(name, &[own], Flags::ALLOW_UPDATE);
        Ok(Self([create("wall", triangle)?, create("scene", Geometry::instances(1))?]))
    }

    pub fn import(&self, frame: &mut Frame<'_>) -> [AccelerationStructureId; 2] {
        self.0.each_ref().map(|own| frame.import_acceleration_structure("scenery", own))
    }

    /// Declares the passes that make both structures hold `wall`.
    pub fn change(&self, frame: &mut Frame<'_>, ids: [AccelerationStructureId; 2], wall: Wall) {
        let change = match wall {
            Wall::Built(_) => Frame::build_acceleration_structure,
            Wall::Updated(_) => Frame::update_acceleration_structure,
            Wall::Kept(_) => return,
        };
        // Only its right edge lies among the pixels.
        let edge = wall.columns() as f32;
        let corners =
            frame.upload("corners", &[[edge, -1.0, 0.0], [edge, 99.0, 0.0], [-99.0, -1.0, 0.0]]);
        // Through a transient buffer, so that a build has a barrier to wait for.
        let vertices = frame.buffer("vertices", 36);
        frame.transfer(MOVE).copy_buffer(corners, vertices);
        change(frame, BUILD, ids[0], &[GeometryData::new(vertices, 0)]);

        let (address, mut instance) = (self.0[0].address(), [0; 16]);
        [0, 5, 10].into_iter().for_each(|diagonal| instance[diagonal] = 1f32.to_bits());
        instance[12..].copy_from_slice(&[255 << 24, 0, address as u32, (address >> 32) as u32]);
        let instance = frame.upload("instance", &instance);
        change(frame, BUILD, ids[1], &[GeometryData::new(instance, 0)]);
    }
}
