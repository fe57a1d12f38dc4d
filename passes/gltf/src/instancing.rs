//! The copies of its mesh that a node asks for with `EXT_mesh_gpu_instancing`.

use framefuse_passes::glam::{Mat4, Vec3, Vec4};
use gltf::json::{Index, Value};

use crate::accessor::Accessor;
use crate::document::{Document, integer};
use crate::error::{Error, Result};
use crate::extensions::INSTANCING;
use crate::hierarchy::unit_rotation;

pub(crate) struct Copies<'d> {
    document: &'d Document<'d>,
    attributes: &'d Value,
    place: String,
    pub(crate) count: u64,
}

impl<'d> Copies<'d> {
    pub(crate) fn of(document: &'d Document, node: usize) -> Result<Option<Self>> {
        let extensions = document.root.nodes[node].extensions.as_ref();
        let Some(json) = extensions.and_then(|all| all.others.get(INSTANCING)) else {
            return Ok(None);
        };
        let (attributes, place) = (&json["attributes"], format!("nodes[{node}]"));
        let mut copies = Self { document, attributes, place, count: 0 };
        let mut count = None;
        for name in attributes.as_object().into_iter().flat_map(|named| named.keys()) {
            let own = copies.accessor(name)?.count();
            if *count.get_or_insert(own) != own {
                return Err(Error::invalid(
                    copies.place,
                    "its instances' attributes differ in count",
                ));
            }
        }
        Ok(count.map(|count| {
            copies.count = count;
            copies
        }))
    }

    /// From each copy's space to the node's.
    pub(crate) fn transforms(&self) -> Result<Vec<Mat4>> {
        let translations = self.attribute::<3, _>("TRANSLATION", Vec3::ZERO)?;
        let rotations = self.attribute::<4, _>("ROTATION", Vec4::W)?;
        let scales = self.attribute::<3, _>("SCALE", Vec3::ONE)?;
        let parts = scales.into_iter().zip(rotations).zip(translations);
        Ok(parts
            .map(|((s, r), t)| Mat4::from_scale_rotation_translation(s, unit_rotation(r), t))
            .collect())
    }

    fn attribute<const N: usize, T>(&self, name: &str, default: T) -> Result<Vec<T>>
    where
        T: From<[f32; N]> + Clone,
    {
        match self.attributes.get(name) {
            Some(_) => self.accessor(name)?.floats(),
            None => Ok(vec![default; self.count as usize]),
        }
    }

    fn accessor(&self, name: &str) -> Result<Accessor<'d>> {
        Accessor::new(
            self.document,
            Index::new(integer(self.attributes, name, &self.place)? as u32),
        )
    }
}
