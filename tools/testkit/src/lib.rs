//! What framefuse's tests share. `cargo xtask test` provides the drivers and tools that it needs.

mod checker;
mod device;
pub mod glsl;
pub mod heap;
pub mod layer;
mod memory_model;
mod program;
pub mod random;
mod ways;

pub use self::checker::{
    Violation, ViolationKind, assert_sound, check_plan, check_requirements, check_stream,
};
pub use self::device::{Gpu, device_options};
pub use self::memory_model::MemoryModel;
pub use self::program::run_validated;
pub use self::ways::{Outcome, TestFrame, ways};

/// Fails, and shows the value, unless it matches the pattern.
#[macro_export]
macro_rules! assert_matches {
    ($value:expr, $pattern:pat $(if $guard:expr)? $(,)?) => {
        match $value {
            $pattern $(if $guard)? => {}
            other => panic!("{other:?} is no {}", stringify!($pattern $(if $guard)?)),
        }
    };
}
