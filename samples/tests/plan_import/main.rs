//! The glTF importer and the scenes that the demo draws, with no device.

mod budget;
mod containers;
mod file;
mod geometry;
mod materials;
mod nodes;
mod refusals;
mod staging;

#[global_allocator]
static HEAP: framefuse_testkit::heap::Counting = framefuse_testkit::heap::Counting;
