//! Reads accessors of any component type, strided or sparse.

use gltf::json::accessor::{ComponentType, sparse::Sparse};
use gltf::json::{self, Index};

use crate::codec::draco::Attribute;
use crate::document::{Document, item, known};
use crate::error::{Error, Result};
use crate::limits::{MAX_IMPLICIT_ELEMENTS, at_most};

pub(crate) struct Accessor<'d> {
    document: &'d Document<'d>,
    json: &'d json::Accessor,
    component: ComponentType,
    /// The components of each element.
    pub(crate) width: usize,
    place: String,
    /// Takes the place of the buffer view and the count.
    decoded: Option<Attribute>,
}

impl<'d> Accessor<'d> {
    pub(crate) fn new(document: &'d Document, index: Index<json::Accessor>) -> Result<Self> {
        let accessor = Self::unmeasured(document, index)?;
        if accessor.json.buffer_view.is_none() {
            let what = format_args!("the count of accessors[{index}]");
            at_most(what, accessor.count(), MAX_IMPLICIT_ELEMENTS)?;
        }
        Ok(accessor)
    }

    /// One that a compressed stream is to [fill](Self::filled).
    pub(crate) fn unmeasured(document: &'d Document, index: Index<json::Accessor>) -> Result<Self> {
        let json = item("accessors", &document.root.accessors, index.value())?;
        let place = format!("accessors[{index}]");
        let component = known(json.component_type, &place, "componentType")?.0;
        let width = known(json.type_, &place, "type")?.multiplicity();
        Ok(Self { document, json, component, width, place, decoded: None })
    }

    pub(crate) fn filled(self, decoded: Attribute) -> Self {
        Self { decoded: Some(decoded), ..self }
    }

    /// Whether the buffers hold any of its values.
    pub(crate) fn is_stored(&self) -> bool {
        self.json.buffer_view.is_some() || self.json.sparse.is_some()
    }

    pub(crate) fn count(&self) -> u64 {
        self.decoded.as_ref().map_or(self.json.count.0, |it| (it.values.len() / self.width) as u64)
    }

    /// The most that it takes once decoded: vectors grow to four numbers, and an index of a strip
    /// gains three more.
    pub(crate) fn decoded_bytes(&self) -> u64 {
        self.count().saturating_mul((self.width.max(4) * size_of::<f32>()) as u64)
    }

    /// Each element of `N` numbers, with normalised integers scaled.
    pub(crate) fn floats<const N: usize, T: From<[f32; N]>>(&self) -> Result<Vec<T>> {
        let scale = match self.component {
            _ if self.decoded.as_ref().is_some_and(|decoded| !decoded.are_integers) => None,
            ComponentType::I8 if self.json.normalized => Some(127.0),
            ComponentType::U8 if self.json.normalized => Some(255.0),
            ComponentType::I16 if self.json.normalized => Some(32767.0),
            ComponentType::U16 if self.json.normalized => Some(65535.0),
            _ => None,
        };
        let float = |value: f64| scale.map_or(value, |scale| (value / scale).max(-1.0)) as f32;
        self.read(|element: [f64; N]| element.map(float).into())
    }

    /// Each element of `N` indices.
    pub(crate) fn integers<const N: usize>(&self) -> Result<Vec<[u32; N]>> {
        if !matches!(self.component, ComponentType::U8 | ComponentType::U16 | ComponentType::U32) {
            return Err(self.invalid("indices and joints must be unsigned integers".into()));
        }
        self.read(|element: [f64; N]| element.map(|value| value as u32))
    }

    fn read<const N: usize, T>(&self, convert: impl Fn([f64; N]) -> T) -> Result<Vec<T>> {
        if self.width != N {
            return Err(self.invalid(format!("it has {} components, not {N}", self.width)));
        }
        let count = self.count();
        let offset = self.json.byte_offset.map_or(0, |offset| offset.0);
        let mut elements: Vec<T> = match (&self.decoded, self.json.buffer_view) {
            (Some(decoded), _) => {
                decoded.values.as_chunks().0.iter().map(|it| convert(it.map(f64::from))).collect()
            }
            (None, Some(view)) => {
                self.elements(view, offset, count, self.component)?.map(&convert).collect()
            }
            (None, None) => (0..count).map(|_| convert([0.0; N])).collect(),
        };

        if let Some(Sparse { count: changes, indices, values, .. }) = &self.json.sparse {
            if changes.0 > count {
                return Err(self.invalid(format!("it replaces {} of {count} elements", changes.0)));
            }
            let component = known(indices.component_type, &self.place, "sparse componentType")?.0;
            let indices =
                self.elements(indices.buffer_view, indices.byte_offset.0, changes.0, component)?;
            let values =
                self.elements(values.buffer_view, values.byte_offset.0, changes.0, self.component)?;
            for ([index], value) in indices.zip(values) {
                let element = elements.get_mut(index as usize).ok_or_else(|| {
                    self.invalid(format!("its sparse index {index} is past its {count} elements"))
                })?;
                *element = convert(value);
            }
        }
        Ok(elements)
    }

    /// The numbers as stored. An `f64` holds every component type exactly.
    fn elements<const N: usize>(
        &self,
        view: Index<json::buffer::View>,
        offset: u64,
        count: u64,
        component: ComponentType,
    ) -> Result<impl Iterator<Item = [f64; N]>> {
        let (bytes, stride) = self.document.view(view)?;
        let size = component.size();
        let stride = stride.unwrap_or(N * size);
        let span = count
            .checked_sub(1)
            .map_or(0, |last| last.saturating_mul(stride as u64).saturating_add((N * size) as u64));
        let end = offset.saturating_add(span);
        if end > bytes.len() as u64 {
            let length = bytes.len();
            let problem = format!("it ends at byte {end}, but bufferViews[{view}] has {length}");
            return Err(self.invalid(problem));
        }
        Ok((0..count as usize).map(move |element| {
            let start = offset as usize + element * stride;
            std::array::from_fn(|index| number(component, &bytes[start + index * size..]))
        }))
    }

    fn invalid(&self, problem: String) -> Error {
        Error::invalid(&self.place, problem)
    }
}

fn number(component: ComponentType, bytes: &[u8]) -> f64 {
    match component {
        ComponentType::I8 => (bytes[0] as i8).into(),
        ComponentType::U8 => bytes[0].into(),
        ComponentType::I16 => i16::from_le_bytes([bytes[0], bytes[1]]).into(),
        ComponentType::U16 => u16::from_le_bytes([bytes[0], bytes[1]]).into(),
        ComponentType::U32 => u32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]).into(),
        ComponentType::F32 => f32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]).into(),
    }
}
