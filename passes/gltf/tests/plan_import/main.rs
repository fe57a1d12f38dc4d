//! The importer, with no device.

mod budget;
mod codecs;
mod containers;
mod file;
mod geometry;
mod instances;
mod materials;
mod nodes;
mod refusals;
mod slips;

#[global_allocator]
static HEAP: framefuse_testkit::heap::Counting = framefuse_testkit::heap::Counting;
