//! What is drawn, as plain data that needs no device.

mod camera;
mod decal;
mod environment;
mod light;
mod material;
mod mesh;
mod pool;
mod texture;

use glam::Mat4;

pub use self::camera::{Camera, Projection};
pub use self::decal::{Channels, Decal};
pub use self::environment::Environment;
pub use self::light::{Light, LightKind, Sky};
pub use self::material::{AlphaMode, Material};
pub use self::mesh::{Mesh, MorphTarget, Topology};
pub(crate) use self::pool::Stamp;
pub use self::pool::{Id, Pool};
pub use self::texture::{ColorSpace, Texture, TextureMap, UvSet};

/// Everything that is drawn. Change any of it between frames, and the device's copy follows.
///
/// The conventions are glTF's: right-handed, Y up, counter-clockwise front faces, linear colours.
///
/// ```
/// use framefuse_passes::glam::{Mat4, Vec3, Vec4};
/// use framefuse_passes::{Light, Material, Mesh, Object, Scene};
///
/// let mut scene = Scene::default();
/// let mesh = scene.meshes.insert(Mesh::new(vec![Vec3::ZERO, Vec3::X, Vec3::Y], vec![0, 1, 2]));
/// let gold = scene.materials.insert(Material::new(Vec4::new(1.0, 0.77, 0.34, 1.0), 1.0, 0.3));
/// let object = scene.objects.insert(Object::new(mesh, gold, Mat4::IDENTITY));
/// scene.lights.insert(Light::sun(Vec3::NEG_Z, Vec3::ONE, 3.0));
///
/// scene.objects.get_mut(object).unwrap().transform = Mat4::from_translation(Vec3::Y);
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Scene {
    /// The shapes that objects share.
    pub meshes: Pool<Mesh>,
    /// The images that materials share.
    pub textures: Pool<Texture>,
    /// The surfaces that objects and decals share.
    pub materials: Pool<Material>,
    /// The meshes as placed in the world.
    pub objects: Pool<Object>,
    /// The decals. Where two overlap, the one inserted later is on top.
    pub decals: Pool<Decal>,
    /// The lights.
    pub lights: Pool<Light>,
    /// The background, and the light that comes from it.
    pub sky: Sky,
    /// A panorama that adds to the sky.
    pub environment: Option<Environment>,
}

/// A mesh placed in the world.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Object {
    /// The shape.
    pub mesh: Id<Mesh>,
    /// The surface.
    pub material: Id<Material>,
    /// From the mesh's space to the world. It is affine, and may mirror.
    pub transform: Mat4,
    /// The pose of a skinned mesh, applied before `transform`: for each joint, its matrix times
    /// its inverse bind matrix. With none, the mesh is drawn as it was modelled.
    pub joints: Vec<Mat4>,
    /// How much of each of the mesh's [morph targets](Mesh::morph_targets) is added, before the
    /// joints apply. Any finite number will do. Missing weights are 0, and spare ones are ignored.
    pub morph_weights: Vec<f32>,
    /// Whether its opaque or alpha-masked triangles cast shadows. It starts out true.
    pub casts_shadows: bool,
}

impl Object {
    /// An object with no pose.
    pub fn new(mesh: Id<Mesh>, material: Id<Material>, transform: Mat4) -> Self {
        let (joints, morph_weights) = Default::default();
        Self { mesh, material, transform, joints, morph_weights, casts_shadows: true }
    }
}
