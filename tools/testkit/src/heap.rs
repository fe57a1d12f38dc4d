//! Counting each thread's use of the heap, so that tests beside each other do not mix.

#![allow(unsafe_code, reason = "an allocator is an unsafe trait")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    static ALLOCATIONS: Cell<u64> = const { Cell::new(0) };
    static LIVE_BYTES: Cell<i64> = const { Cell::new(0) };
    static PEAK_BYTES: Cell<i64> = const { Cell::new(0) };
}

/// A test program makes this its `#[global_allocator]`.
#[derive(Debug)]
pub struct Counting;

// SAFETY: the system's allocator does all the work, and counting never allocates.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        LIVE_BYTES.set(LIVE_BYTES.get() + layout.size() as i64);
        PEAK_BYTES.set(PEAK_BYTES.get().max(LIVE_BYTES.get()));
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        LIVE_BYTES.set(LIVE_BYTES.get() - layout.size() as i64);
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(block, layout) }
    }
}

/// The allocations that this thread has made. Panics unless [`Counting`] is installed.
pub fn allocations() -> u64 {
    assert!(ALLOCATIONS.get() > 0, "`Counting` is not the global allocator");
    ALLOCATIONS.get()
}

/// The bytes that this thread has allocated, less those that it has freed.
pub fn live_bytes() -> i64 {
    allocations();
    LIVE_BYTES.get()
}

/// What `work` returns, and the most bytes that it held at once on this thread.
pub fn peak_bytes<T>(work: impl FnOnce() -> T) -> (T, i64) {
    let before = live_bytes();
    PEAK_BYTES.set(before);
    (work(), PEAK_BYTES.get() - before)
}
