//! The glTF importer and the scenes that the demo draws, with no device.

mod containers;
mod file;
mod geometry;
mod materials;
mod nodes;
mod refusals;
mod staging;
