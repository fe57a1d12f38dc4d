//! Packing blocks with lifetimes into one heap.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use super::barriers::Moment;
use crate::plan::ResourceIndex;
use crate::sort;

/// The most blocks for which the quadratic packing is tried as well.
const CAREFUL_LIMIT: usize = 512;
/// The holes tried for one block, in case the smallest are wrongly aligned.
const HOLES_TRIED: usize = 16;

#[derive(Clone, Copy)]
pub(super) struct Block {
    pub resource: ResourceIndex,
    pub bytes: u64,
    pub alignment: u64,
    pub first: Moment,
    pub last: Moment,
    pub offset: u64,
}

impl Block {
    fn end(&self) -> u64 {
        self.offset + self.bytes
    }
}

pub(super) struct Packed {
    pub blocks: Vec<Block>,
    pub bytes: u64,
    pub peak_live_bytes: u64,
}

/// Takes the blocks that fit within `limit` bytes, and always at least one.
pub(super) fn pack(blocks: &mut Vec<Block>, limit: u64) -> Packed {
    let mut packed = sweep(blocks, limit);
    if packed.blocks.len() > CAREFUL_LIMIT {
        return packed;
    }
    let span = |block: &Block| (block.last - block.first).saturating_add(1) as u128;
    let orders: [&dyn Fn(&Block) -> u128; 3] =
        [&|block| block.bytes.into(), &|block| u128::from(block.bytes) * span(block), &|block| {
            span(block) << 64 | u128::from(block.bytes)
        }];
    for weight in orders {
        if packed.bytes == packed.peak_live_bytes {
            break;
        }
        let mut blocks = packed.blocks.clone();
        sort::by_key(&mut blocks, |block| Reverse(weight(block)));
        let bytes = lowest_first(&mut blocks);
        if bytes < packed.bytes {
            packed = Packed { blocks, bytes, ..packed };
        }
    }
    packed
}

/// Runs through the frame like an allocator, giving each block the smallest hole that fits.
fn sweep(blocks: &mut Vec<Block>, limit: u64) -> Packed {
    sort::by_key(blocks, |block| (block.first, Reverse(block.bytes)));
    let mut packed =
        Packed { blocks: Vec::with_capacity(blocks.len()), bytes: 0, peak_live_bytes: 0 };
    let (mut holes, mut live_bytes) = (Holes::default(), 0);
    let mut live = BinaryHeap::<Reverse<(Moment, u64, u64)>>::new();
    blocks.retain(|block| {
        while let Some(&Reverse((_, offset, bytes))) =
            live.peek().filter(|Reverse((last, ..))| *last < block.first)
        {
            live.pop();
            holes.give(offset, offset + bytes);
            live_bytes -= bytes;
        }
        let Some(offset) = holes.take(block, limit) else { return true };
        live.push(Reverse((block.last, offset, block.bytes)));
        live_bytes += block.bytes;
        packed.peak_live_bytes = packed.peak_live_bytes.max(live_bytes);
        packed.bytes = packed.bytes.max(offset + block.bytes);
        packed.blocks.push(Block { offset, ..*block });
        false
    });
    packed
}

/// Gives each block in turn the lowest offset that is free for its lifetime. Returns the size.
fn lowest_first(blocks: &mut [Block]) -> u64 {
    let mut by_offset: Vec<Block> = Vec::with_capacity(blocks.len());
    for block in blocks.iter_mut() {
        let mut offset = 0u64;
        for other in by_offset.iter().filter(|o| o.first <= block.last && block.first <= o.last) {
            if offset + block.bytes <= other.offset {
                break;
            }
            offset = offset.max(other.end().next_multiple_of(block.alignment));
        }
        block.offset = offset;
        by_offset.insert(by_offset.partition_point(|other| other.offset < offset), *block);
    }
    blocks.iter().map(Block::end).max().unwrap_or(0)
}

/// The free ranges below `top`. Everything from there on is free too.
#[derive(Default)]
struct Holes {
    end_by_start: BTreeMap<u64, u64>,
    by_size: BTreeSet<(u64, u64)>,
    top: u64,
}

impl Holes {
    fn take(&mut self, block: &Block, limit: u64) -> Option<u64> {
        let aligned = |start: u64| start.next_multiple_of(block.alignment);
        let mut candidates = self.by_size.range((block.bytes, 0)..).take(HOLES_TRIED);
        if let Some(&(size, start)) =
            candidates.find(|&&(size, start)| aligned(start) + block.bytes <= start + size)
        {
            self.remove(start, start + size);
            self.insert(start, aligned(start));
            self.insert(aligned(start) + block.bytes, start + size);
            return Some(aligned(start));
        }
        let offset = aligned(self.top);
        (offset == 0 || offset + block.bytes <= limit).then(|| {
            self.insert(self.top, offset);
            self.top = offset + block.bytes;
            offset
        })
    }

    fn give(&mut self, mut start: u64, mut end: u64) {
        if let Some((&before, _)) =
            self.end_by_start.range(..start).next_back().filter(|(_, e)| **e == start)
        {
            self.remove(before, start);
            start = before;
        }
        if let Some(&after) = self.end_by_start.get(&end) {
            self.remove(end, after);
            end = after;
        }
        if end == self.top { self.top = start } else { self.insert(start, end) }
    }

    fn insert(&mut self, start: u64, end: u64) {
        if start < end {
            self.end_by_start.insert(start, end);
            self.by_size.insert((end - start, start));
        }
    }

    fn remove(&mut self, start: u64, end: u64) {
        self.end_by_start.remove(&start);
        self.by_size.remove(&(end - start, start));
    }
}
