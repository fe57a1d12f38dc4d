//! The scenes of `framefuse-demo`: one made in code, and any read from glTF.

pub mod import;
pub mod showcase;
pub mod staging;
