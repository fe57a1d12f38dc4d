//! Types and integer constants.

use std::collections::HashMap;

use spirv::{Dim, ImageFormat, Op, StorageClass};

use super::error::Result;
use super::instruction::{Id, Instruction};
use crate::format::Numeric;

/// SPIR-V's limit on nested structs. Here it bounds every walk over a type.
const MAX_DEPTH: u32 = 255;

#[derive(Clone, Copy)]
pub(super) struct Scalar {
    pub numeric: Numeric,
    pub bits: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Image {
    pub texel: Id,
    pub dim: Option<Dim>,
    pub arrayed: bool,
    pub multisampled: bool,
    /// Used without a sampler: a storage image or an input attachment.
    pub storage: bool,
    pub format: Option<ImageFormat>,
}

#[derive(Clone, Copy)]
pub(super) enum Type<'a> {
    Scalar(Scalar),
    Vector { component: Id, count: u32 },
    Matrix { column: Id, count: u32 },
    Array { element: Id, length: Id },
    RuntimeArray { element: Id },
    Struct { members: &'a [Id] },
    Pointer { class: Option<StorageClass>, pointee: Id },
    Image(Image),
    SampledImage { image: Id },
    Sampler,
    AccelerationStructure,
    Other,
}

/// A module's types. Apart from pointers they form no cycle and nest at most `MAX_DEPTH` deep.
#[derive(Default)]
pub(super) struct Types<'a> {
    declared: HashMap<Id, (Type<'a>, u32)>,
    constants: HashMap<Id, u32>,
}

impl<'a> Types<'a> {
    /// Takes note of a type declaration.
    pub fn declare(&mut self, instruction: Instruction<'a>) -> Result<()> {
        let operands = instruction.operands_from(1);
        let parts = match instruction.op {
            Op::TypeStruct => operands,
            Op::TypeVector
            | Op::TypeMatrix
            | Op::TypeArray
            | Op::TypeRuntimeArray
            | Op::TypeImage
            | Op::TypeSampledImage => operands.get(..1).unwrap_or_default(),
            _ => &[],
        };
        let mut depth = 0;
        for part in parts {
            let (_, inner) = self
                .declared
                .get(part)
                .ok_or_else(|| instruction.malformed("a type is used before it is declared"))?;
            depth = depth.max(inner + 1);
        }
        if depth > MAX_DEPTH {
            return Err(instruction.malformed("types are nested more than 255 deep"));
        }
        let (id, declared) = (instruction.operand(0)?, decode(instruction)?);
        let is_pointer = |ty: &Type| matches!(ty, Type::Pointer { .. });
        match self.declared.insert(id, (declared, depth)) {
            Some((forward, _)) if !(is_pointer(&forward) && is_pointer(&declared)) => {
                Err(instruction.malformed("an id is defined twice"))
            }
            _ => Ok(()),
        }
    }

    /// Takes note of a constant. Specialization constants have their default values.
    pub fn declare_constant(&mut self, instruction: Instruction) -> Result<()> {
        let value = match (instruction.op, instruction.operands_from(2)) {
            (Op::Constant | Op::SpecConstant, &[value] | &[value, 0]) => Some(value),
            (Op::ConstantNull, _) => Some(0),
            (Op::SpecConstantOp, &[op, left, right]) => self.fold(op, left, right),
            _ => None,
        };
        if let Some(value) = value {
            self.constants.insert(instruction.operand(1)?, value);
        }
        Ok(())
    }

    pub fn contains(&self, id: Id) -> bool {
        self.declared.contains_key(&id)
    }

    pub fn get(&self, id: Id) -> Type<'a> {
        self.declared.get(&id).map_or(Type::Other, |&(ty, _)| ty)
    }

    pub fn constant(&self, id: Id) -> Option<u32> {
        self.constants.get(&id).copied()
    }

    /// The length of an array in the type of the variable declared by `user`.
    pub fn array_length(&self, length: Id, user: Instruction) -> Result<u32> {
        match self.constant(length) {
            Some(0) => Err(user.malformed("an array has a length of zero")),
            Some(length) => Ok(length),
            None => Err(user.unsupported("an array's length is not a simple 32-bit constant")),
        }
    }

    /// The type within any arrays.
    pub fn element(&self, mut id: Id) -> Id {
        while let Type::Array { element, .. } = self.get(id) {
            id = element;
        }
        id
    }

    /// The component type and count of a scalar or vector.
    pub fn components(&self, id: Id) -> Option<(Scalar, u32)> {
        let (component, count) = match self.get(id) {
            Type::Vector { component, count } => (component, count),
            _ => (id, 1),
        };
        match self.get(component) {
            Type::Scalar(scalar) => Some((scalar, count)),
            _ => None,
        }
    }

    fn fold(&self, op: u32, left: Id, right: Id) -> Option<u32> {
        let (left, right) = (self.constant(left)?, self.constant(right)?);
        match Op::from_u32(op)? {
            Op::IAdd => Some(left.wrapping_add(right)),
            Op::ISub => Some(left.wrapping_sub(right)),
            Op::IMul => Some(left.wrapping_mul(right)),
            Op::UDiv => left.checked_div(right),
            Op::SDiv => left.cast_signed().checked_div(right.cast_signed()).map(i32::cast_unsigned),
            Op::UMod => left.checked_rem(right),
            Op::ShiftLeftLogical => left.checked_shl(right),
            Op::ShiftRightLogical => left.checked_shr(right),
            Op::ShiftRightArithmetic => {
                left.cast_signed().checked_shr(right).map(i32::cast_unsigned)
            }
            Op::BitwiseAnd => Some(left & right),
            Op::BitwiseOr => Some(left | right),
            _ => None,
        }
    }
}

fn decode(instruction: Instruction<'_>) -> Result<Type<'_>> {
    let operand = |index| instruction.operand(index);
    Ok(match instruction.op {
        Op::TypeFloat => Type::Scalar(Scalar { numeric: Numeric::Float, bits: operand(1)? }),
        Op::TypeInt => {
            let numeric = if operand(2)? == 0 { Numeric::Uint } else { Numeric::Sint };
            Type::Scalar(Scalar { numeric, bits: operand(1)? })
        }
        Op::TypeVector => Type::Vector { component: operand(1)?, count: operand(2)? },
        Op::TypeMatrix => Type::Matrix { column: operand(1)?, count: operand(2)? },
        Op::TypeArray => Type::Array { element: operand(1)?, length: operand(2)? },
        Op::TypeRuntimeArray => Type::RuntimeArray { element: operand(1)? },
        Op::TypeStruct => Type::Struct { members: instruction.operands_from(1) },
        Op::TypePointer => {
            Type::Pointer { class: StorageClass::from_u32(operand(1)?), pointee: operand(2)? }
        }
        // The pointer's own declaration follows and replaces this.
        Op::TypeForwardPointer => Type::Pointer { class: None, pointee: 0 },
        Op::TypeImage => {
            let [_, texel, dim, _depth, arrayed, multisampled, sampled, format] =
                instruction.leading()?;
            Type::Image(Image {
                texel,
                dim: Dim::from_u32(dim),
                arrayed: arrayed != 0,
                multisampled: multisampled != 0,
                storage: sampled == 2,
                format: ImageFormat::from_u32(format),
            })
        }
        Op::TypeSampledImage => Type::SampledImage { image: operand(1)? },
        Op::TypeSampler => Type::Sampler,
        Op::TypeAccelerationStructureKHR => Type::AccelerationStructure,
        _ => Type::Other,
    })
}
