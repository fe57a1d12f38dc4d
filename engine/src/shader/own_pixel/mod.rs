//! Proves that a fragment shader reads a sampled image only at its own pixel, and makes it an input.
//!
//! `images` finds where each image flows. `proof` runs the shader on the facts of `facts` and
//! `arithmetic`, to judge each read. `rewrite` needs only the first, so it also serves a promise.

mod arithmetic;
mod facts;
mod images;
mod proof;
mod rewrite;

pub use self::proof::PixelRead;
pub(super) use self::proof::prove;
pub(super) use self::rewrite::rewrite;
