//! Frames that run on a real driver under validation, checked against values worked out by hand.

mod kit;
mod merging;
mod profiling;
mod resources;
mod threads;
