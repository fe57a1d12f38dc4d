//! Puts what the nodes hold into the scene, and keeps it where the nodes are.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use framefuse_passes::glam::{Mat3, Mat4, Quat, Vec3};
use framefuse_passes::{Camera, Id, Light, Material, Mesh, Object, Projection, Scene};
use gltf::json::camera::Type as CameraType;
use gltf::json::extensions::scene::khr_lights_punctual::Type as LightType;

use crate::accessor::Accessor;
use crate::document::{Document, item, known};
use crate::hierarchy::Hierarchy;
use crate::material::Materials;
use crate::{Error, Result, mesh};

#[derive(Debug, Default)]
pub(crate) struct Placements {
    objects: Vec<(Id<Object>, Anchor)>,
    lights: Vec<(Id<Light>, usize)>,
    camera: Option<(Projection, usize)>,
    /// For each skin, its joints' nodes with their inverse bind matrices.
    skins: Vec<Vec<(usize, Mat4)>>,
}

/// What moves an object. A skinned mesh follows its joints and ignores its own node.
#[derive(Clone, Copy, Debug)]
enum Anchor {
    Node(usize),
    Skin(usize),
}

#[derive(Clone, Copy)]
struct Primitive {
    mesh: Id<Mesh>,
    material: Id<Material>,
    last_joint: Option<u16>,
}

impl Placements {
    pub(crate) fn read(document: &Document, tree: &Hierarchy, scene: &mut Scene) -> Result<Self> {
        let skins = (0..document.root.skins.len()).map(|index| read_skin(document, index));
        let mut placements = Self { skins: skins.collect::<Result<_>>()?, ..Self::default() };
        let mut materials = Materials::new(document);
        let mut meshes = HashMap::new();

        for node in tree.shown() {
            let json = &document.root.nodes[node];
            if let Some(mesh) = json.mesh.map(|mesh| mesh.value()) {
                let primitives = match meshes.entry(mesh) {
                    Entry::Occupied(read) => read.into_mut(),
                    Entry::Vacant(new) => {
                        new.insert(read_mesh(document, mesh, &mut materials, scene)?)
                    }
                };
                for &primitive in &*primitives {
                    placements.add_object(document, node, primitive, scene)?;
                }
            }
            let extensions = json.extensions.as_ref();
            if let Some(link) = extensions.and_then(|found| found.khr_lights_punctual.as_ref()) {
                let light = read_light(document, link.light.value())?;
                placements.lights.push((scene.lights.insert(light), node));
            }
            if let Some(camera) = json.camera.filter(|_| placements.camera.is_none()) {
                placements.camera = Some((read_projection(document, camera.value())?, node));
            }
        }
        Ok(placements)
    }

    fn add_object(
        &mut self,
        document: &Document,
        node: usize,
        primitive: Primitive,
        scene: &mut Scene,
    ) -> Result<()> {
        let mut object = Object::new(primitive.mesh, primitive.material, Mat4::IDENTITY);
        let mut anchor = Anchor::Node(node);
        if let Some((skin, last)) = document.root.nodes[node].skin.zip(primitive.last_joint) {
            let place = format!("nodes[{node}]");
            let joints = item("skins", &self.skins, skin.value())?.len();
            if usize::from(last) >= joints {
                let problem = format!("its mesh uses joint {last}, but skins[{skin}] has {joints}");
                return Err(Error::invalid(place, problem));
            }
            object.joints = vec![Mat4::IDENTITY; usize::from(last) + 1];
            anchor = Anchor::Skin(skin.value());
        }
        self.objects.push((scene.objects.insert(object), anchor));
        Ok(())
    }

    pub(crate) fn apply(&self, tree: &Hierarchy, scene: &mut Scene) {
        let world = |node: usize| tree.nodes[node].world;
        for &(id, anchor) in &self.objects {
            let Some(object) = scene.objects.get_mut(id) else { continue };
            match anchor {
                Anchor::Node(node) => object.transform = world(node),
                Anchor::Skin(skin) => {
                    for (joint, &(node, unbind)) in object.joints.iter_mut().zip(&self.skins[skin])
                    {
                        *joint = world(node) * unbind;
                    }
                }
            }
        }
        for &(id, node) in &self.lights {
            let Some(light) = scene.lights.get_mut(id) else { continue };
            light.position = world(node).w_axis.truncate();
            light.direction = -world(node).z_axis.truncate().normalize_or(Vec3::Z);
        }
    }

    pub(crate) fn camera(&self, tree: &Hierarchy) -> Option<Camera> {
        let (projection, node) = self.camera?;
        // A camera ignores its node's scale.
        let world = tree.nodes[node].world;
        let back = world.z_axis.truncate().normalize_or(Vec3::Z);
        let right = world.y_axis.truncate().cross(back).normalize_or(back.any_orthonormal_vector());
        let rotation = Quat::from_mat3(&Mat3::from_cols(right, back.cross(right), back));
        Some(Camera::new(world.w_axis.truncate(), rotation, projection))
    }
}

fn read_mesh(
    document: &Document,
    index: usize,
    materials: &mut Materials,
    scene: &mut Scene,
) -> Result<Vec<Primitive>> {
    let mut primitives = Vec::new();
    let json = item("meshes", &document.root.meshes, index)?;
    for (number, primitive) in json.primitives.iter().enumerate() {
        let place = format!("meshes[{index}].primitives[{number}]");
        if let Some(mesh) = mesh::read(document, primitive, &place)? {
            primitives.push(Primitive {
                material: materials.get(primitive.material.map(|index| index.value()), scene)?,
                last_joint: mesh.last_joint(),
                mesh: scene.meshes.insert(mesh),
            });
        }
    }
    Ok(primitives)
}

fn read_skin(document: &Document, index: usize) -> Result<Vec<(usize, Mat4)>> {
    let json = &document.root.skins[index];
    let unbind: Vec<[f32; 16]> = match json.inverse_bind_matrices {
        Some(accessor) => Accessor::new(document, accessor)?.floats::<16, _>()?,
        None => vec![Mat4::IDENTITY.to_cols_array(); json.joints.len()],
    };
    if unbind.len() < json.joints.len() {
        let problem = "it has fewer inverse bind matrices than joints";
        return Err(Error::invalid(format_args!("skins[{index}]"), problem));
    }
    let joints = json.joints.iter().zip(&unbind).map(|(node, unbind)| {
        item("nodes", &document.root.nodes, node.value())?;
        Ok((node.value(), Mat4::from_cols_array(unbind)))
    });
    joints.collect()
}

fn read_light(document: &Document, index: usize) -> Result<Light> {
    let extension = document.root.extensions.as_ref().and_then(|e| e.khr_lights_punctual.as_ref());
    let json = item("lights", extension.map_or(&[][..], |extension| &extension.lights), index)?;
    let place = format!("lights[{index}]");
    // Some exporters write a range of 0 for none.
    let range = json.range.filter(|&range| range > 0.0).unwrap_or(f32::INFINITY);
    let point = Light::point(Vec3::ZERO, json.color.into(), json.intensity).with_range(range);
    match (known(json.type_, &place, "type")?, &json.spot) {
        (LightType::Directional, _) => Ok(Light::sun(Vec3::NEG_Z, point.color, point.intensity)),
        (LightType::Point, _) => Ok(point),
        (LightType::Spot, Some(cone)) => {
            Ok(point.with_cone(Vec3::NEG_Z, cone.inner_cone_angle, cone.outer_cone_angle))
        }
        (LightType::Spot, None) => Err(Error::invalid(place, "a spot light needs a `spot`")),
    }
}

fn read_projection(document: &Document, index: usize) -> Result<Projection> {
    let json = item("cameras", &document.root.cameras, index)?;
    let place = format!("cameras[{index}]");
    let projection =
        match (known(json.type_, &place, "type")?, &json.perspective, &json.orthographic) {
            (CameraType::Perspective, Some(lens), _) => {
                Projection::perspective(lens.yfov, lens.znear)
            }
            (CameraType::Orthographic, _, Some(lens)) => {
                let height = 2.0 * lens.ymag.abs();
                Projection::orthographic(height, lens.znear, lens.zfar)
            }
            _ => {
                return Err(Error::invalid(place, "it lacks the projection that its type names"));
            }
        };
    let usable = Camera::new(Vec3::ZERO, Quat::IDENTITY, projection).check();
    usable.map(|()| projection).map_err(|problem| Error::invalid(place, problem))
}
