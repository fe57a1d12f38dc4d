//! The locations that stage inputs and outputs occupy.

use std::collections::BTreeMap;

use spirv::Decoration;

use super::error::Result;
use super::instruction::Id;
use super::module::{Module, Variable};
use super::types::Type;
use crate::format::Numeric;

/// Far more parts than any device has locations for, and few enough to list.
const MAX_PARTS: u32 = 4096;

/// One location of a stage's inputs or outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Varying {
    pub location: u32,
    pub numeric: Numeric,
    /// A bit mask, in which bit 0 is x.
    pub components: u8,
}

impl std::fmt::Display for Varying {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let present = ("xyzw".chars().enumerate()).filter(|(at, _)| self.components >> at & 1 != 0);
        write!(f, "{} {}", self.numeric.name(), String::from_iter(present.map(|(_, name)| name)))
    }
}

/// A scalar or vector within an input or output variable.
pub(super) struct Slot {
    pub variable: Id,
    /// The indices that lead to it from the variable.
    pub path: Vec<u32>,
    pub type_id: Id,
    pub location: u32,
    pub component: u32,
    numeric: Numeric,
    /// Four bits for each location. Long 64-bit vectors reach into a second one.
    mask: u8,
}

/// Expands variables into slots, leaving out built-ins and second sources for blending.
pub(super) fn slots<'a>(
    module: &Module<'a>,
    variables: impl Iterator<Item = Variable<'a>>,
) -> Result<Vec<Slot>> {
    let decorations = &module.decorations;
    let mut walk = Walk { module, slots: Vec::new(), path: Vec::new(), location: None, parts: 0 };
    for variable in variables {
        let decoration = |decoration| decorations.get(variable.id, decoration);
        if decoration(Decoration::BuiltIn).is_some() || decoration(Decoration::Index) == Some(1) {
            continue;
        }
        let type_id = match module.types.get(variable.pointee) {
            // This array is over the primitive's vertices, which share their locations.
            Type::Array { element, .. } if decoration(Decoration::PerVertexKHR).is_some() => {
                element
            }
            _ => variable.pointee,
        };
        walk.location = decoration(Decoration::Location);
        walk.expand(variable, type_id, decoration(Decoration::Component).unwrap_or(0))?;
    }
    Ok(walk.slots)
}

/// Combines slots into one varying for each location, in order.
pub(super) fn varyings(slots: &[Slot]) -> Vec<Varying> {
    let mut varyings = BTreeMap::new();
    for slot in slots {
        let halves = [(slot.location, slot.mask & 0xf), (slot.location + 1, slot.mask >> 4)];
        for (location, components) in halves.into_iter().filter(|&(_, mask)| mask != 0) {
            let empty = Varying { location, numeric: slot.numeric, components: 0 };
            varyings.entry(location).or_insert(empty).components |= components;
        }
    }
    varyings.into_values().collect()
}

struct Walk<'m, 'a> {
    module: &'m Module<'a>,
    slots: Vec<Slot>,
    path: Vec<u32>,
    /// The location of the next slot.
    location: Option<u32>,
    parts: u32,
}

impl Walk<'_, '_> {
    fn expand(&mut self, variable: Variable, type_id: Id, component: u32) -> Result<()> {
        let Module { types, decorations, .. } = self.module;
        self.parts += 1;
        if self.parts > MAX_PARTS {
            return Err(variable.instruction.unsupported("a stage has too many inputs or outputs"));
        }
        match types.get(type_id) {
            Type::Matrix { column, count } => {
                (0..count).try_for_each(|index| self.descend(variable, index, column, component))
            }
            Type::Array { element, length } => (0..types
                .array_length(length, variable.instruction)?)
                .try_for_each(|index| self.descend(variable, index, element, component)),
            Type::Struct { .. } if decorations.members_with(type_id, Decoration::BuiltIn) > 0 => {
                Ok(())
            }
            Type::Struct { members } => (0..).zip(members).try_for_each(|(index, &member)| {
                let decoration = |decoration| decorations.of_member(type_id, index, decoration);
                self.location = decoration(Decoration::Location).or(self.location);
                let component = decoration(Decoration::Component).unwrap_or(0);
                self.descend(variable, index, member, component)
            }),
            _ => self.push_slot(variable, type_id, component),
        }
    }

    fn descend(&mut self, variable: Variable, index: u32, ty: Id, component: u32) -> Result<()> {
        self.path.push(index);
        self.expand(variable, ty, component)?;
        self.path.pop();
        Ok(())
    }

    fn push_slot(&mut self, variable: Variable, type_id: Id, component: u32) -> Result<()> {
        let malformed = |reason| variable.instruction.malformed(reason);
        let (scalar, count) = (self.module.types.components(type_id))
            .ok_or_else(|| malformed("a stage input or output is not numeric"))?;
        let location =
            self.location.ok_or_else(|| malformed("a stage input or output has no location"))?;
        let (stride, limit) = if scalar.bits == 64 { (2, 8) } else { (1, 4) };
        let end = count.saturating_mul(stride).saturating_add(component);
        if count == 0 || end > limit {
            return Err(malformed("a stage input or output does not fit its location"));
        }
        let next = location.checked_add(end.div_ceil(4));
        self.location = Some(next.ok_or_else(|| malformed("a location is out of range"))?);
        self.slots.push(Slot {
            variable: variable.id,
            path: self.path.clone(),
            type_id,
            location,
            component,
            numeric: scalar.numeric,
            mask: ((1u32 << end) - (1 << component)) as u8,
        });
        Ok(())
    }
}
