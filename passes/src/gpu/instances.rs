//! The objects of a scene, as draws need them.

use std::ops::Range;

use glam::{Mat4, Vec3};

use super::Bounds;
use super::layout::{Rows, rows};
use super::material::Materials;
use super::mesh::GpuMesh;
use super::mirror::Mirror;
use crate::error::{Error, Result};
use crate::scene::{Id, Material, Mesh, Object, Pool, Topology};

/// All that an object's draw depends on. Its place is not part of that.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Instance {
    pub object: Id<Object>,
    pub mesh: Id<Mesh>,
    pub material: Id<Material>,
    /// Where its matrices, and then its morph weights, start in [`Instances::transforms`].
    pub first_transform: u32,
    pub transform_count: u32,
    pub skinned: bool,
    pub morphed: bool,
    pub mirrored: bool,
    pub casts_shadows: bool,
}

impl Instance {
    pub fn transforms(&self) -> Range<usize> {
        let first = self.first_transform as usize;
        first..first + self.transform_count as usize
    }
}

#[derive(Debug, Default)]
pub(crate) struct Instances {
    pub opaque: Vec<Instance>,
    /// Each with its middle in the world.
    pub transparent: Vec<(Instance, Vec3)>,
    pub transforms: Vec<Rows>,
    /// In step with `transforms`. The box at an object's first matrix holds all of it, as posed.
    pub boxes: Vec<Bounds>,
    /// Holds every object, as posed. `None` if there is none.
    pub bounds: Option<Bounds>,
    /// The same, for those that may cast shadows.
    pub casters: Option<Bounds>,
    /// The opaque ones and then the transparent ones, as they were before the last `follow`.
    previous: Vec<Instance>,
}

impl Instances {
    /// How many times longer an object is than its mesh, as a mean of the three axes.
    pub fn scale(&self, instance: &Instance) -> f32 {
        let axes =
            self.transforms[instance.first_transform as usize].map(|row| Vec3::from_slice(&row));
        axes[0].cross(axes[1]).dot(axes[2]).abs().cbrt()
    }

    pub(super) fn clear(&mut self) {
        self.opaque.clear();
        self.transparent.clear();
        self.transforms.clear();
        self.boxes.clear();
        (self.bounds, self.casters) = (None, None);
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
        for (id, object) in objects.iter() {
            let mesh = meshes.get(object.mesh)?;
            let pose = pose(object, mesh)?;
            let matrices = pose.unwrap_or(&[Mat4::IDENTITY]).iter();
            let first = self.transforms.len();
            self.transforms.resize(first + matrices.len(), Rows::default());
            let shape = match &mesh.morphs {
                Some(it) => it.pose(&object.morph_weights, mesh.bounds, &mut self.transforms)?,
                None => mesh.bounds,
            };
            let mut matrices = matrices.map(|joint| object.transform * *joint).peekable();
            // The first joint stands for the whole of a posed mesh.
            let whole = matrices.peek().copied().unwrap_or(object.transform);
            let instance = Instance {
                object: id,
                mesh: object.mesh,
                material: object.material,
                first_transform: first as u32,
                transform_count: (self.transforms.len() - first) as u32,
                skinned: pose.is_some(),
                morphed: mesh.morphs.is_some(),
                mirrored: whole.determinant() < 0.0,
                casts_shadows: object.casts_shadows && mesh.topology == Topology::Triangles,
            };
            let mut placed: Option<Bounds> = None;
            let mut is_bounded = !instance.skinned || mesh.has_convex_skin;
            for (place, matrix) in self.transforms[first..].iter_mut().zip(matrices) {
                *place = rows(matrix);
                // A skinned vertex lies among the places that its joints would each give it.
                let own = shape.placed(matrix);
                if (own.high - own.low).is_finite() {
                    grow(&mut placed, own);
                } else {
                    is_bounded = false;
                }
            }
            let cull_by = placed.filter(|_| is_bounded).unwrap_or(Bounds::EVERYWHERE);
            self.boxes.resize(self.transforms.len(), cull_by);
            if let Some(placed) = placed {
                grow(&mut self.bounds, placed);
                if instance.casts_shadows {
                    grow(&mut self.casters, placed);
                }
            }
            if materials.get(object.material)?.is_solid() {
                self.opaque.push(instance);
            } else {
                self.transparent.push((instance, whole.transform_point3(shape.center())));
            }
        }
        Ok(!all(&self.opaque, &self.transparent).eq(self.previous.iter().copied()))
    }
}

fn grow(all: &mut Option<Bounds>, more: Bounds) {
    *all = Some(all.map_or(more, |all| all.union(more)));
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
