//! The world on the GPU: buffers, a table of textures, and structures for rays.

use framefuse::vk::{BuildAccelerationStructureFlagsKHR as Build, Format, SamplerAddressMode};
use framefuse::{
    AccelerationStructure, Device, Feature, Geometry, GeometryData, ImageDesc, Renderer, Result,
    Sampler, StaticBuffer, TextureTable,
};

use super::world::{self, Instance, MATERIALS, TAPERS, VERTICES};

pub struct Scene {
    pub count: u32,
    pub instances: StaticBuffer,
    pub vertices: StaticBuffer,
    pub materials: TextureTable,
    pub rays: Option<Rays>,
}

pub struct Rays {
    pub top: AccelerationStructure,
    /// `top` holds their addresses.
    _shapes: Vec<AccelerationStructure>,
}

impl Scene {
    pub fn new(device: &Device, renderer: &mut Renderer, count: u32) -> Result<Self> {
        let materials = device.create_texture_table("materials", MATERIALS.len() as u32)?;
        let desc = ImageDesc::new(Format::R8G8B8A8_SRGB, [16, 16]);
        let mut indices = Vec::new();
        for material in MATERIALS {
            let texture = device.create_texture("material", desc, &world::texels(material))?;
            let sampler = Sampler::LINEAR.wrap(SamplerAddressMode::REPEAT);
            indices.push(materials.insert(&texture, sampler)?);
        }

        let mut all = world::instances(count);
        all.iter_mut().for_each(|own| own.material = indices[own.material as usize]);
        let instances = device.create_static_buffer("instances", &all)?;
        let vertices =
            device.create_static_buffer("vertices", &TAPERS.map(world::shape).concat())?;
        let has_rays = device.capabilities().has(Feature::RayQueries);
        let rays = has_rays.then(|| Rays::build(device, renderer, &vertices, &all)).transpose()?;
        Ok(Self { count, instances, vertices, materials, rays })
    }
}

impl Rays {
    /// Nothing moves, so one frame builds the structures for all that follow.
    fn build(
        device: &Device,
        renderer: &mut Renderer,
        vertices: &StaticBuffer,
        instances: &[Instance],
    ) -> Result<Self> {
        let create = |name, geometry| {
            device.create_acceleration_structure(name, &[geometry], Build::PREFER_FAST_TRACE)
        };
        let mut frame = renderer.begin_frame()?;
        let (vertices, mut shapes) = (frame.import_static_buffer("vertices", vertices), Vec::new());
        for first in (0..TAPERS.len() as u64).map(|shape| shape * u64::from(VERTICES)) {
            let shape =
                create("shape", Geometry::triangles(Format::R32G32B32_SFLOAT, 12, VERTICES))?;
            let target = frame.import_acceleration_structure("shape", &shape);
            frame.build_acceleration_structure(
                "shape",
                target,
                &[GeometryData::new(vertices, 12 * first)],
            );
            shapes.push(shape);
        }

        let top = create("valley", Geometry::instances(instances.len() as u32))?;
        let placed = Vec::from_iter(instances.iter().map(|own| place(own, &shapes)));
        let placed = frame.upload("placed", &placed);
        let target = frame.import_acceleration_structure("valley", &top);
        frame.build_acceleration_structure("valley", target, &[GeometryData::new(placed, 0)]);
        frame.submit()?;
        Ok(Self { top, _shapes: shapes })
    }
}

/// The rows of an instance's matrix, then a mask that every ray meets, and its shape's address.
fn place(instance: &Instance, shapes: &[AccelerationStructure]) -> [[u32; 4]; 4] {
    let Instance { base, scale, shape, .. } = *instance;
    let address = shapes[shape as usize].address();
    [
        [scale.x, 0.0, 0.0, base.x].map(f32::to_bits),
        [0.0, scale.y, 0.0, base.y].map(f32::to_bits),
        [0.0, 0.0, scale.z, base.z].map(f32::to_bits),
        [0xff << 24, 0, address as u32, (address >> 32) as u32],
    ]
}
