//! A loop over four places that is sure to be unrolled.

/// Runs a block for each of four optional things that is there, with its position as a constant.
macro_rules! each_place {
    ($places:expr, |$at:ident, $item:ident| $body:block) => {
        each_place!(@ $places, $at, $item, $body, 0 1 2 3)
    };
    (@ $places:expr, $at:ident, $item:ident, $body:block, $($number:literal)*) => {{
        let places: &[_; 4] = $places;
        $(if let ($at, Some($item)) = ($number as usize, &places[$number]) $body)*
    }};
}

pub(crate) use each_place;
