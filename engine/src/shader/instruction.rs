//! The binary form: the header, instructions and strings.

use std::sync::Arc;

use spirv::{MAGIC_NUMBER, Op};

use super::error::{Result, ShaderError};

/// A result id.
pub(super) type Id = u32;

pub(super) const HEADER_WORDS: usize = 5;
pub(super) const VERSION_WORD: usize = 1;
pub(super) const BOUND_WORD: usize = 3;

/// One instruction, borrowed from its module.
#[derive(Clone, Copy)]
pub(super) struct Instruction<'a> {
    /// `Nop` also stands for opcodes newer than the `spirv` crate.
    pub op: Op,
    pub opcode: u16,
    /// The position of its first word in the module.
    pub offset: usize,
    pub operands: &'a [u32],
}

impl<'a> Instruction<'a> {
    pub fn operand(&self, index: usize) -> Result<u32> {
        self.operands.get(index).copied().ok_or_else(|| self.too_short())
    }

    /// The first `N` operands.
    pub fn leading<const N: usize>(&self) -> Result<[u32; N]> {
        self.operands.first_chunk().copied().ok_or_else(|| self.too_short())
    }

    pub fn operands_from(&self, index: usize) -> &'a [u32] {
        self.operands.get(index..).unwrap_or_default()
    }

    /// The string that starts at operand `index`, and the operands after it.
    pub fn string(&self, index: usize) -> Result<(String, &'a [u32])> {
        let words = self.operands_from(index);
        let bytes: Vec<u8> =
            words.iter().flat_map(|word| word.to_le_bytes()).take_while(|&b| b != 0).collect();
        let rest = words
            .get(bytes.len() / 4 + 1..)
            .ok_or_else(|| self.malformed("a string has no terminator"))?;
        let text = String::from_utf8(bytes).map_err(|_| self.malformed("a string is not UTF-8"))?;
        Ok((text, rest))
    }

    pub fn malformed(&self, reason: &'static str) -> ShaderError {
        ShaderError::Malformed { word: self.offset, reason }
    }

    pub fn unsupported(&self, reason: &'static str) -> ShaderError {
        ShaderError::Unsupported { word: self.offset, reason }
    }

    fn too_short(&self) -> ShaderError {
        self.malformed("an instruction has too few operands")
    }
}

/// Splits a module into its instructions.
pub(super) fn split(words: &[u32]) -> impl Iterator<Item = Result<Instruction<'_>>> {
    split_from(words, HEADER_WORDS)
}

/// Splits a module from the instruction at `offset` on. An error is the last item.
pub(super) fn split_from(
    words: &[u32],
    mut offset: usize,
) -> impl Iterator<Item = Result<Instruction<'_>>> {
    std::iter::from_fn(move || {
        let first = *words.get(offset)?;
        let start = std::mem::replace(&mut offset, words.len());
        let (length, opcode) = ((first >> 16) as usize, first as u16);
        if length == 0 {
            let reason = "an instruction has a length of zero";
            return Some(Err(ShaderError::Malformed { word: start, reason }));
        }
        let Some(operands) = words.get(start + 1..start + length) else {
            return Some(Err(ShaderError::Truncated));
        };
        offset = start + length;
        let op = Op::from_u32(opcode.into()).unwrap_or(Op::Nop);
        Some(Ok(Instruction { op, opcode, offset: start, operands }))
    })
}

/// Collects a module's words, swapping their bytes if the magic number asks for it.
pub(super) fn in_native_order(words: impl Iterator<Item = u32> + Clone) -> Result<Arc<[u32]>> {
    match words.clone().next() {
        Some(MAGIC_NUMBER) => Ok(words.collect()),
        Some(magic) if magic.swap_bytes() == MAGIC_NUMBER => {
            Ok(words.map(u32::swap_bytes).collect())
        }
        _ => Err(ShaderError::NotSpirv),
    }
}

/// Encodes a string operand.
pub(super) fn string_words(text: &str) -> Vec<u32> {
    let mut words = vec![0; text.len() / 4 + 1];
    for (index, byte) in text.bytes().enumerate() {
        words[index / 4] |= u32::from(byte) << (index % 4 * 8);
    }
    words
}
