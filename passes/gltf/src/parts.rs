//! What the nodes hold: primitives, lights and a camera.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::iter;
use std::ops::Range;

use framefuse_passes::glam::{Mat4, Quat, Vec3};
use framefuse_passes::{Camera, Id, Light, Material, Mesh, Pool, Projection, Scene};
use gltf::json;
use gltf::json::camera::Type as CameraType;
use gltf::json::extensions::scene::khr_lights_punctual::Type as LightType;

use crate::accessor::Accessor;
use crate::bounds::Extent;
use crate::document::{Document, item, known};
use crate::error::{Error, Result};
use crate::hierarchy::Hierarchy;
use crate::instancing::Copies;
use crate::material::Materials;
use crate::mesh;

#[derive(Debug, Default)]
pub(crate) struct Parts {
    pub(crate) primitives: Vec<Primitive>,
    pub(crate) objects: Vec<Part>,
    /// Each with its node.
    pub(crate) lights: Vec<(Light, usize)>,
    pub(crate) camera: Option<(Projection, usize)>,
    /// For each skin, its joints' nodes with their inverse bind matrices. A broken one has none.
    pub(crate) skins: Vec<Vec<(usize, Mat4)>>,
}

#[derive(Debug)]
pub(crate) struct Primitive {
    pub(crate) mesh: Id<Mesh>,
    pub(crate) material: Id<Material>,
    /// The joints that a skin must have to move it.
    pub(crate) joints: usize,
    pub(crate) extent: Extent,
}

/// A primitive at a node.
#[derive(Debug)]
pub(crate) struct Part {
    pub(crate) primitive: usize,
    pub(crate) node: usize,
    pub(crate) skin: Option<usize>,
    /// From its space to the node's, if it is one of the node's copies.
    pub(crate) offset: Option<Mat4>,
}

impl Parts {
    /// Also gives a scene with the meshes, materials and textures that they use, and gives the
    /// nodes their morph weights.
    pub(crate) fn read(document: &Document, tree: &mut Hierarchy) -> Result<(Self, Scene)> {
        let skins = (0..document.root.skins.len()).map(|index| {
            let skin =
                document.tolerate(read_skin(document, index), format_args!("skins[{index}]"));
            skin.map(Option::unwrap_or_default)
        });
        let mut parts = Self { skins: skins.collect::<Result<_>>()?, ..Self::default() };
        let (mut assets, mut materials) = (Scene::default(), Materials::new(document));
        let mut meshes = HashMap::new();

        for node in Vec::from_iter(tree.shown()) {
            let json = &document.root.nodes[node];
            if let Some(mesh) = json.mesh.map(|mesh| mesh.value()) {
                let primitives = match meshes.entry(mesh) {
                    Entry::Occupied(read) => read.into_mut(),
                    Entry::Vacant(new) => new.insert(parts.read_mesh(
                        document,
                        mesh,
                        &mut materials,
                        &mut assets.meshes,
                    )?),
                };
                parts.place(document, node, primitives.clone())?;
                tree.nodes[node].weights = rest_weights(json, &document.root.meshes[mesh]);
            }
            let extensions = json.extensions.as_ref();
            if let Some(link) = extensions.and_then(|found| found.khr_lights_punctual.as_ref()) {
                let light =
                    document.tolerate(read_light(document, link.light.value()), "a light")?;
                parts.lights.extend(light.map(|light| (light, node)));
            }
            if let Some(camera) = json.camera.filter(|_| parts.camera.is_none()) {
                let lens =
                    document.tolerate(read_projection(document, camera.value()), "a camera")?;
                parts.camera = lens.map(|lens| (lens, node));
            }
        }
        (assets.materials, assets.textures) = materials.into_pools();
        Ok((parts, assets))
    }

    fn read_mesh(
        &mut self,
        document: &Document,
        index: usize,
        materials: &mut Materials,
        meshes: &mut Pool<Mesh>,
    ) -> Result<Range<usize>> {
        let first = self.primitives.len();
        let json = item("meshes", &document.root.meshes, index)?;
        for (number, primitive) in json.primitives.iter().enumerate() {
            let place = format!("meshes[{index}].primitives[{number}]");
            if let Some(mesh) = mesh::read(document, primitive, &place)? {
                self.primitives.push(Primitive {
                    material: materials.get(primitive.material.map(|index| index.value()))?,
                    joints: mesh.last_joint().map_or(0, |last| usize::from(last) + 1),
                    extent: Extent::of(&mesh),
                    mesh: meshes.insert(mesh),
                });
            }
        }
        Ok(first..self.primitives.len())
    }

    fn place(&mut self, document: &Document, node: usize, primitives: Range<usize>) -> Result<()> {
        let offsets = match Copies::of(document, node)?.filter(|_| !primitives.is_empty()) {
            Some(copies) => copies.transforms()?.into_iter().map(Some).collect(),
            None => vec![None],
        };
        let skin = document.root.nodes[node].skin.map(|skin| skin.value());
        let named = skin.map(|skin| item("skins", &self.skins, skin)).transpose();
        document.tolerate(named, format_args!("the skin of nodes[{node}]"))?;
        for primitive in primitives {
            let needed = self.primitives[primitive].joints;
            let skin = skin.filter(|_| needed > 0);
            if let Some(skin) = skin {
                let (joints, last) = (item("skins", &self.skins, skin)?.len(), needed - 1);
                if last >= joints {
                    // If the skin is broken, that is the cause to give.
                    read_skin(document, skin)?;
                    let problem =
                        format!("its mesh uses joint {last}, but skins[{skin}] has {joints}");
                    return Err(Error::invalid(format_args!("nodes[{node}]"), problem));
                }
            }
            self.objects.extend(offsets.iter().map(|&offset| Part {
                primitive,
                node,
                skin,
                offset,
            }));
        }
        Ok(())
    }
}

fn rest_weights(node: &json::Node, mesh: &json::Mesh) -> Vec<f32> {
    let given = node.weights.as_ref().or(mesh.weights.as_ref()).into_iter().flatten();
    given.copied().chain(iter::repeat(0.0)).take(mesh::target_count(mesh)).collect()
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
    let point = Light::point(Vec3::ZERO, json.color.into(), json.intensity)
        .with_range(range)
        .with_shadows();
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
