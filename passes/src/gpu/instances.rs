//! The objects of a scene, as draws need them.

use glam::{Mat4, Vec3};

use super::layout::{Rows, rows};
use super::material::Materials;
use super::mesh::GpuMesh;
use super::mirror::Mirror;
use crate::error::{Error, Result};
use crate::scene::{AlphaMode, Id, Material, Mesh, Object, Pool};

/// All that an object's draw depends on. Its place is not part of that.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Instance {
    pub mesh: Id<Mesh>,
    pub material: Id<Material>,
    /// Where its matrices start in [`Instances::transforms`].
    pub first_transform: u32,
    pub skinned: bool,
    pub mirrored: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Instances {
    pub opaque: Vec<Instance>,
    /// Each with its middle in the world.
    pub transparent: Vec<(Instance, Vec3)>,
    pub transforms: Vec<Rows>,
    /// The opaque ones and then the transparent ones, as they were before the last `follow`.
    previous: Vec<Instance>,
}

impl Instances {
    pub(super) fn clear(&mut self) {
        self.opaque.clear();
        self.transparent.clear();
        self.transforms.clear();
    }

    /// Takes over the objects, and returns whether more than their places has changed.
    pub(super) fn follow(
        &mut self,
        objects: &Pool<Object>,
        meshes: &Mirror<Mesh, GpuMesh>,
        materials: &Materials,
    ) -> Result<bool> {
        self.previous.clear();
        self.previous.reserve(objects.len());
        self.previous.extend(all(&self.opaque, &self.transparent));
        self.clear();
        for (_, object) in objects.iter() {
            let mesh = meshes.get(object.mesh)?;
            let pose = pose(object, mesh)?;
            let matrices = pose.unwrap_or(&[Mat4::IDENTITY]).iter();
            let mut matrices = matrices.map(|joint| object.transform * *joint).peekable();
            // The first joint stands for the whole of a posed mesh.
            let whole = matrices.peek().copied().unwrap_or(object.transform);
            let instance = Instance {
                mesh: object.mesh,
                material: object.material,
                first_transform: self.transforms.len() as u32,
                skinned: pose.is_some(),
                mirrored: whole.determinant() < 0.0,
            };
            self.transforms.extend(matrices.map(rows));
            match materials.get(object.material)?.alpha_mode {
                AlphaMode::Opaque | AlphaMode::Mask(_) => self.opaque.push(instance),
                AlphaMode::Blend | AlphaMode::Glass => {
                    self.transparent.push((instance, whole.transform_point3(mesh.center)));
                }
            }
        }
        Ok(!all(&self.opaque, &self.transparent).eq(self.previous.iter().copied()))
    }
}

fn all(opaque: &[Instance], transparent: &[(Instance, Vec3)]) -> impl Iterator<Item = Instance> {
    opaque.iter().copied().chain(transparent.iter().map(|(instance, _)| *instance))
}

/// The joints that move the mesh, if it has a skin and the object poses it.
fn pose<'a>(object: &'a Object, mesh: &GpuMesh) -> Result<Option<&'a [Mat4]>> {
    let Some(joint) = mesh.last_joint.filter(|_| !object.joints.is_empty()) else {
        return Ok(None);
    };
    match object.joints.get(..=joint.into()) {
        None => Err(Error::JointOutOfRange { joint, joints: object.joints.len() }),
        used => Ok(used),
    }
}
