//! A loop over a few optional things that is sure to be unrolled.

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
