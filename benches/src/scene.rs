//! The meshes and materials of `meshes-10k` and `game-frame`, and the pixels that they give.

use anyhow::Result;
use framefuse::vk::Format;
use framefuse::{Device, ImageDesc, Renderer, StaticBuffer, Texture};

use crate::workloads::{self, DRAWS, Dot, PIPELINES, dot, last_dot};

/// The number of meshes.
pub const MESHES: u32 = 64;
/// The number of materials.
pub const MATERIALS: u32 = 100;
/// Those of each mesh.
pub const INDICES: [u16; 4] = [0, 1, 2, 0];
/// `game-frame` has these passes: shadow cascades, compute passes, a G-buffer and its lighting in one
/// scope, and a chain of full-screen passes as for bloom and tone mapping.
pub(crate) const CASCADES: usize = 4;
pub(crate) const DISPATCHES: usize = 3;
pub(crate) const POST_PASSES: usize = 21;
pub(crate) const CASCADE_DRAWS: u32 = 625;
pub(crate) const G_BUFFER_DRAWS: u32 = 2500;
/// From pixels to clip space.
pub const CAMERA: [f32; 4] = [0.125, 0.125, -1.0, -1.0];
/// The size of one of [`vertices`].
pub const VERTEX_BYTES: u32 = 12;

/// Each mesh has buffers of its own, and each material a texture and a uniform buffer.
pub(crate) struct Scene {
    pub meshes: Vec<[StaticBuffer; 2]>,
    pub materials: Vec<(Texture, StaticBuffer)>,
    pub zero: StaticBuffer,
}

/// One draw, as a game's list of visible objects holds it.
#[derive(Clone, Copy)]
pub struct Object {
    /// The number of its pipeline.
    pub pipeline: usize,
    /// The number of its material, whose map holds that number, and whose buffer 1,000 times it.
    pub material: usize,
    /// The number of its mesh.
    pub mesh: usize,
    /// Its push constants.
    pub dot: Dot,
}

impl Scene {
    pub fn new(device: &Device) -> Result<Self> {
        let mesh = |number: u32| {
            let vertices = device.create_static_buffer("vertices", &vertices(number))?;
            Ok([vertices, device.create_static_buffer("indices", &INDICES)?])
        };
        let material = |number: u32| {
            let map = device.create_texture(
                "map",
                ImageDesc::new(Format::R32_UINT, [1, 1]),
                &[number],
            )?;
            Ok((map, device.create_static_buffer("material", &[1000 * number])?))
        };
        let scene = Self {
            meshes: (0..MESHES).map(mesh).collect::<Result<_>>()?,
            materials: (0..MATERIALS).map(material).collect::<Result<_>>()?,
            zero: device.create_static_buffer("zero", &[0u32])?,
        };
        // An empty frame carries the uploads.
        Renderer::new(device).begin_frame()?.submit()?;
        Ok(scene)
    }
}

/// The corners of a triangle around the centre of a pixel, each with the number of the mesh.
pub fn vertices(mesh: u32) -> [[f32; 3]; 3] {
    [[0.0, 0.0], [1.4, 0.0], [0.0, 1.4]].map(|[x, y]| [x, y, mesh as f32])
}

/// Sorted by pipeline and then by material, which changes every 25 draws. The mesh changes with each.
fn object(number: u32, count: u32) -> Object {
    Object {
        pipeline: (number * PIPELINES / count) as usize,
        material: (number / 25 % MATERIALS) as usize,
        mesh: (number * 7 % MESHES) as usize,
        dot: dot(number).1,
    }
}

/// The objects in the order drawn.
pub fn objects(count: u32) -> Vec<Object> {
    (0..count).map(|number| object(number, count)).collect()
}

fn g_buffer(count: u32, pixel: u32) -> [u32; 3] {
    let number = last_dot(count, pixel);
    let Object { pipeline, material, mesh, .. } = object(number, count);
    [number * 8 + pipeline as u32, 1001 * material as u32, mesh as u32]
}

/// Checks one of the three colours of `meshes-10k`.
pub fn check_meshes(location: usize, pixels: &[u32]) -> Result<()> {
    workloads::check(pixels, |pixel| g_buffer(DRAWS, pixel)[location])
}

/// Each cascade holds a depth of a half, and each later pass adds one.
pub(crate) fn check_game_frame(pixels: &[u32]) -> Result<()> {
    let added = (CASCADES / 2 + DISPATCHES + POST_PASSES) as u32;
    workloads::check(pixels, |pixel| g_buffer(G_BUFFER_DRAWS, pixel).iter().sum::<u32>() + added)
}
