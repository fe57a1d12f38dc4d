//! What keeps an inlined draw in registers: a loop that is sure to be unrolled, and copies for calls.

/// Runs a block for each of at most eight optional things that is there, with its position as a constant.
macro_rules! each_place {
    ($places:expr, |$at:ident, $item:ident| $body:block) => {
        each_place!(@ $places, $at, $item, $body, 0 1 2 3 4 5 6 7)
    };
    (@ $places:expr, $at:ident, $item:ident, $body:block, $($number:literal)*) => {{
        $(if let ($at, Some(Some($item))) = ($number as usize, $places.get($number)) $body)*
    }};
}
pub(crate) use each_place;

/// A large argument is passed by its address, and a value whose address is taken must lie in memory.
/// Passing a copy spares the original that.
#[inline(always)]
pub(crate) fn copied<T>(value: T) -> T {
    std::hint::black_box(value)
}
