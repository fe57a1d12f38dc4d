//! The facts that hold of the result of an instruction with no side effects.

use spirv::{GlslStd450Op as Glsl, Op};

use super::facts::Fact::{self, Constant, Extent, Pixel, Position};
use super::facts::Value;
use crate::format::Numeric;
use crate::limits::MAX_IMAGE_EXTENT;
use crate::shader::instruction::{Id, Instruction};
use crate::shader::module::Module;
use crate::shader::types::Type;

/// `None` if the instruction is not one that is known to be free of side effects.
pub(super) fn evaluate(
    module: &Module,
    instruction: Instruction,
    value: &dyn Fn(Id) -> Value,
) -> Option<Value> {
    let [ty, _, arguments @ ..] = instruction.operands else { return None };
    let scalar = module.types.components(*ty).filter(|(scalar, _)| scalar.bits == 32);
    let count = |id| {
        module
            .type_id_of(id)
            .and_then(|ty| module.types.components(ty))
            .map_or(0, |own| own.1.min(16))
    };
    let components = |id| {
        let (whole, is_vector) = (value(id), matches!(module.type_of(id), Type::Vector { .. }));
        (0..count(id))
            .map(move |index| if is_vector { whole.part(&[index]) } else { whole.clone() })
    };
    Some(match (instruction.op, arguments) {
        (Op::Constant, &[bits]) if scalar.is_some() => Value::of(Constant(bits)),
        (Op::ConstantNull, _) => match scalar {
            Some((_, 1)) => Value::of(Constant(0)),
            Some((_, count)) => {
                Value::composite((0..count.min(16)).map(|_| Value::of(Constant(0))))
            }
            None => Value::default(),
        },
        (Op::CopyObject | Op::CopyLogical, &[source]) => value(source),
        (Op::CompositeExtract, [whole, path @ ..]) => value(*whole).part(path),
        (Op::CompositeInsert, [part, whole, path @ ..]) => {
            let mut whole = value(*whole);
            whole.set(path, value(*part));
            whole
        }
        (Op::CompositeConstruct | Op::ConstantComposite, parts) => match module.types.get(*ty) {
            Type::Vector { .. } if parts.iter().all(|&part| count(part) > 0) => {
                Value::composite(parts.iter().flat_map(|&part| components(part)))
            }
            Type::Struct { .. } | Type::Array { .. } => {
                Value::composite(parts.iter().map(|&part| value(part)))
            }
            _ => Value::default(),
        },
        (Op::VectorShuffle, [a, b, picks @ ..]) if count(*a) > 0 => {
            let both = Vec::from_iter(components(*a).chain(components(*b)));
            Value::composite(
                picks.iter().map(|&pick| both.get(pick as usize).cloned().unwrap_or_default()),
            )
        }
        (Op::Select, &[_, a, b]) => {
            let mut either = value(a);
            either.meet(&value(b));
            either
        }
        (Op::ExtInst, [set, number, arguments @ ..])
            if module.glsl_sets.contains(set) && scalar.is_some() =>
        {
            extended(Glsl::from_u32(*number)?, arguments, value)?
        }
        (op, arguments) => plain(op, scalar?.0.numeric != Numeric::Float, arguments, value)?,
    })
}

fn plain(op: Op, is_integer: bool, arguments: &[Id], value: &dyn Fn(Id) -> Value) -> Option<Value> {
    Some(match (op, arguments) {
        (Op::ConvertFToS | Op::ConvertFToU, &[a]) => Value::combine([&value(a)], |[a]| match a? {
            &Position(axis) => Some(Pixel { axis, clamped_to: None }),
            _ => None,
        }),
        (Op::ConvertSToF | Op::ConvertUToF, &[a]) => Value::combine([&value(a)], |[a]| match a? {
            &Pixel { axis, clamped_to: None } => Some(Position(axis)),
            _ => None,
        }),
        (Op::Bitcast, &[a]) => Value::combine([&value(a)], |[a]| match a? {
            Constant(_) => a.cloned(),
            Pixel { .. } | Extent { .. } if is_integer => a.cloned(),
            _ => None,
        }),
        (Op::IAdd | Op::ISub, &[a, b]) => {
            Value::combine([&value(a), &value(b)], |[a, b]| match (op, a?, b?) {
                (_, kept, Constant(0)) | (Op::IAdd, Constant(0), kept) => Some(kept.clone()),
                (Op::ISub, &Extent { family, axis, less: 0 }, Constant(1))
                | (Op::IAdd, &Extent { family, axis, less: 0 }, Constant(u32::MAX)) => {
                    Some(Extent { family, axis, less: 1 })
                }
                _ => None,
            })
        }
        _ => return None,
    })
}

fn extended(op: Glsl, arguments: &[Id], value: &dyn Fn(Id) -> Value) -> Option<Value> {
    Some(match (op, arguments) {
        (Glsl::Floor | Glsl::Trunc, &[a]) => {
            Value::combine([&value(a)], |[a]| a.filter(|own| matches!(own, Position(_))).cloned())
        }
        // naga keeps a float within the integers before it converts it.
        (Glsl::FClamp | Glsl::NClamp, &[a, least, most]) => {
            Value::combine([&value(a), &value(least), &value(most)], |[a, least, most]| {
                match (a?, least?, most?) {
                    (Position(_), &Constant(least), &Constant(most))
                        if f32::from_bits(least) <= 0.0
                            && f32::from_bits(most) >= MAX_IMAGE_EXTENT as f32 =>
                    {
                        a.cloned()
                    }
                    _ => None,
                }
            })
        }
        (Glsl::UMin | Glsl::SMin, &[a, b]) => {
            Value::combine([&value(a), &value(b)], |[a, b]| match (a, b) {
                (Some(Constant(0)), _) | (_, Some(Constant(0))) if op == Glsl::UMin => {
                    Some(Constant(0))
                }
                _ => clamped(a?, b?).or_else(|| clamped(b?, a?)),
            })
        }
        (Glsl::UClamp | Glsl::SClamp, &[a, least, most]) => {
            Value::combine([&value(a), &value(least), &value(most)], |[a, least, most]| {
                clamped(a?, most?).filter(|_| least == Some(&Constant(0)))
            })
        }
        _ => return None,
    })
}

/// The lesser of a pixel and the last texel of an image.
fn clamped(pixel: &Fact, last: &Fact) -> Option<Fact> {
    match (pixel, last) {
        (&Pixel { axis, clamped_to }, &Extent { family, axis: own, less: 1 })
            if axis == own && clamped_to.is_none_or(|other| other == family) =>
        {
            Some(Pixel { axis, clamped_to: Some(family) })
        }
        _ => None,
    }
}
