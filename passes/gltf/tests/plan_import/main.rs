//! The importer, with no device.

mod budget;
mod containers;
mod file;
mod geometry;
mod materials;
mod nodes;
mod refusals;

#[global_allocator]
static HEAP: framefuse_testkit::heap::Counting = framefuse_testkit::heap::Counting;
