//! Rewrites a fragment shader to write its coverage to a colour output, in place of whatever was there.

use spirv::{BuiltIn, Capability, ExecutionMode, Op, StorageClass};

use super::editor::{BuiltInPlace, Code, Editor};
use super::error::Result;
use super::instruction::Id;

use super::module::{EntryPoint, Module};
use super::outputs::{add_output, displace};
use super::types::Type;
use super::usage::Usage;
use crate::format::Numeric;

/// Where a shader that emulates coverage-to-colour takes the coverage from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CoverageSource {
    /// The constant 1, for single-sampled attachments.
    One,
    /// The input sample mask, ANDed with the shader's own sample mask if it writes one.
    SampleMask,
    /// As `SampleMask`, after early depth and stencil tests. Needs `VK_EXT_post_depth_coverage`.
    PostDepth,
}

pub(super) fn rewrite<'a>(
    module: &Module<'a>,
    entry: &EntryPoint<'a>,
    location: u32,
    (numeric, bits): (Numeric, u32),
    source: CoverageSource,
) -> Result<Vec<u32>> {
    let usage = Usage::new(module, entry)?;
    let (mut editor, mut epilogue) = displace(module, entry, &usage, |own| own == location)?;
    let type_id = editor.scalar(numeric);
    let coverage = match source {
        CoverageSource::One => editor.constant(numeric, 1),
        CoverageSource::SampleMask | CoverageSource::PostDepth => {
            let samples = surviving_samples(&mut editor, &mut epilogue, entry, &usage, type_id);
            low_bits(&mut editor, &mut epilogue, samples, numeric, bits)
        }
    };
    let output = add_output(&mut editor, entry, type_id, location);
    epilogue.push(Op::Store, &[output, coverage]);
    editor.run_on_return(entry.function, epilogue)?;

    if source == CoverageSource::PostDepth {
        editor.require_capability(Capability::SampleMaskPostDepthCoverage);
        editor.require_extension("SPV_KHR_post_depth_coverage");
        editor.require_mode(entry.function, ExecutionMode::EarlyFragmentTests);
        editor.require_mode(entry.function, ExecutionMode::PostDepthCoverage);
    }
    editor.finish()
}

/// The input sample mask, less the samples that the shader's own mask turns off.
fn surviving_samples<'a>(
    editor: &mut Editor<'_, 'a>,
    code: &mut Code,
    entry: &EntryPoint<'a>,
    usage: &Usage,
    type_id: Id,
) -> Id {
    let array = editor.array(type_id, 1);
    let input = editor.built_in_input(entry, BuiltIn::SampleMask, array);
    let covered = first_word(editor, code, input, type_id);
    match editor.find_built_in(entry, StorageClass::Output, BuiltIn::SampleMask) {
        Some(output) if usage.writes_built_in(editor.module, entry, BuiltIn::SampleMask) => {
            let kept = first_word(editor, code, output, type_id);
            editor.compute(code, Op::BitwiseAnd, type_id, &[covered, kept])
        }
        _ => covered,
    }
}

/// The value that has the same low `bits` and fits in that many. Storing any other is undefined.
fn low_bits(editor: &mut Editor, code: &mut Code, value: Id, numeric: Numeric, bits: u32) -> Id {
    if bits == u32::BITS {
        return value;
    }
    let extract =
        if numeric == Numeric::Sint { Op::BitFieldSExtract } else { Op::BitFieldUExtract };
    let [offset, count] = [0, bits].map(|number| editor.constant(numeric, number));
    let type_id = editor.scalar(numeric);
    editor.compute(code, extract, type_id, &[value, offset, count])
}

/// Loads the first word of a sample mask as `type_id`.
fn first_word(editor: &mut Editor, code: &mut Code, mask: BuiltInPlace, type_id: Id) -> Id {
    let (array, array_type) = editor.load(code, mask);
    let element = match editor.module.types.get(array_type) {
        Type::Array { element, .. } => element,
        // The mask is new, and so was declared with `type_id`.
        _ => type_id,
    };
    let word = editor.compute(code, Op::CompositeExtract, element, &[array, 0]);
    editor.cast(code, word, element, type_id)
}
