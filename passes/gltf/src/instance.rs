//! A model in a scene.

use std::collections::HashSet;
use std::sync::Arc;

use framefuse_passes::glam::{Mat3, Mat4, Quat, Vec3};
use framefuse_passes::{Camera, Id, Light, Object, Scene, Texture};

use crate::animation::{Clip, Pose};
use crate::bounds::Bounds;
use crate::hierarchy::Hierarchy;
use crate::material;
use crate::parts::{Part, Parts};

/// What all instances of a model have in common.
#[derive(Debug)]
pub(crate) struct Shared {
    pub(crate) rest: Hierarchy,
    pub(crate) parts: Parts,
    pub(crate) clips: Vec<Clip>,
    pub(crate) textures: Vec<Id<Texture>>,
}

/// A [`Model`](crate::Model) in a [`Scene`]: the objects and lights that it made there.
///
/// Each method that takes a scene wants that one. You may change or remove its objects and lights
/// yourself. Dropping it leaves them as they are.
#[derive(Debug)]
pub struct Instance {
    shared: Arc<Shared>,
    posed: Hierarchy,
    objects: Vec<Id<Object>>,
    lights: Vec<Id<Light>>,
}

impl Instance {
    pub(crate) fn new(shared: Arc<Shared>, scene: &mut Scene) -> Self {
        let parts = &shared.parts;
        let objects = parts.objects.iter().map(|part| {
            let primitive = &parts.primitives[part.primitive];
            let mut object = Object::new(primitive.mesh, primitive.material, Mat4::IDENTITY);
            object.joints = vec![Mat4::IDENTITY; part.skin.map_or(0, |_| primitive.joints)];
            scene.objects.insert(object)
        });
        let objects = objects.collect();
        let lights = parts.lights.iter().map(|&(light, _)| scene.lights.insert(light)).collect();
        let mut instance = Self { posed: shared.rest.clone(), shared, objects, lights };
        instance.pose(scene, Mat4::IDENTITY, &Pose::default());
        instance
    }

    /// Adds another, in the rest pose, which shares the meshes, materials and textures.
    #[must_use]
    pub fn duplicate(&self, scene: &mut Scene) -> Self {
        Self::new(self.shared.clone(), scene)
    }

    /// Takes its objects and lights out of the scene. The meshes, materials and textures go with the
    /// last instance, except for those that an object, a decal or a material still uses.
    pub fn remove(self, scene: &mut Scene) {
        self.objects.iter().for_each(|&id| _ = scene.objects.remove(id));
        self.lights.iter().for_each(|&id| _ = scene.lights.remove(id));
        let Some(shared) = Arc::into_inner(self.shared) else { return };
        // A duplicate that was dropped has left its objects, and users can make their own.
        let shaped: HashSet<_> = scene.objects.iter().map(|(_, it)| it.mesh).collect();
        let mut painted: HashSet<_> = scene.objects.iter().map(|(_, it)| it.material).collect();
        painted.extend(scene.decals.iter().map(|(_, it)| it.material));
        for primitive in &shared.parts.primitives {
            if !shaped.contains(&primitive.mesh) {
                scene.meshes.remove(primitive.mesh);
            }
            if !painted.contains(&primitive.material) {
                scene.materials.remove(primitive.material);
            }
        }
        let maps = scene
            .materials
            .iter()
            .flat_map(|(_, it)| material::maps(&mut it.clone()).map(|map| *map));
        let mapped: HashSet<_> = maps.flatten().map(|map| map.texture).collect();
        let unused = shared.textures.iter().filter(|id| !mapped.contains(id));
        unused.for_each(|&id| _ = scene.textures.remove(id));
    }

    /// Its animations, in the file's order.
    pub fn clips(&self) -> &[Clip] {
        &self.shared.clips
    }

    /// The first clip with this name.
    pub fn clip(&self, name: &str) -> Option<&Clip> {
        self.clips().iter().find(|clip| clip.name() == Some(name))
    }

    /// Moves its objects, joints, morph weights, lights and camera. `transform` takes the model to
    /// the world. What the pose's clip does not move is at rest.
    pub fn pose(&mut self, scene: &mut Scene, transform: Mat4, pose: &Pose) {
        self.posed.reset(&self.shared.rest);
        pose.apply(&mut self.posed);
        self.posed.update(transform);

        let parts = &self.shared.parts;
        for (&id, part) in self.objects.iter().zip(&parts.objects) {
            if let Some(object) = scene.objects.get_mut(id) {
                self.move_object(object, part);
            }
        }
        for (&id, &(_, node)) in self.lights.iter().zip(&parts.lights) {
            let Some(light) = scene.lights.get_mut(id) else { continue };
            light.position = self.world(node).w_axis.truncate();
            light.direction = -self.world(node).z_axis.truncate().normalize_or(Vec3::Z);
        }
    }

    fn move_object(&self, object: &mut Object, part: &Part) {
        let weights = self.posed.nodes[part.node].weights.iter();
        object.morph_weights.clear();
        object.morph_weights.extend(weights.map(|&it| if it.is_finite() { it } else { 0.0 }));

        let own = self.world(part.node);
        let placed = part.offset.map(|offset| own * offset);
        let Some(skin) = part.skin else {
            object.transform = placed.unwrap_or(own);
            return;
        };
        // A skinned mesh follows its joints and not its node, whose space only its copies are in.
        object.transform = placed.map_or(Mat4::IDENTITY, |placed| placed * own.inverse_or_zero());
        for (joint, &(node, unbind)) in object.joints.iter_mut().zip(&self.shared.parts.skins[skin])
        {
            *joint = self.world(node) * unbind;
        }
    }

    fn world(&self, node: usize) -> Mat4 {
        self.posed.nodes[node].world
    }

    /// The file's first camera, as posed.
    pub fn camera(&self) -> Option<Camera> {
        let (projection, node) = self.shared.parts.camera?;
        // A camera ignores its node's scale.
        let world = self.world(node);
        let back = world.z_axis.truncate().normalize_or(Vec3::Z);
        let right = world.y_axis.truncate().cross(back).normalize_or(back.any_orthonormal_vector());
        let rotation = Quat::from_mat3(&Mat3::from_cols(right, back.cross(right), back));
        Some(Camera::new(world.w_axis.truncate(), rotation, projection))
    }

    /// A box about its objects as they are posed, unless it has none. It is made from a box for each
    /// mesh or joint, so it is cheap enough for each frame, and may be larger than it need be.
    pub fn bounds(&self, scene: &Scene) -> Option<Bounds> {
        let parts = &self.shared.parts;
        let boxes = self.objects.iter().zip(&parts.objects).filter_map(|(&id, part)| {
            parts.primitives[part.primitive].extent.about(scene.objects.get(id)?)
        });
        boxes.reduce(Bounds::union)
    }

    /// One for each primitive of each node, and for each copy that the node asks for.
    pub fn objects(&self) -> &[Id<Object>] {
        &self.objects
    }

    /// One for each node that has a light.
    pub fn lights(&self) -> &[Id<Light>] {
        &self.lights
    }
}
