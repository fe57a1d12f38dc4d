//! Frames that run on a real driver under validation, checked against values worked out by hand.

mod batching;
mod caching;
mod compute;
mod coverage;
mod depth_stencil;
mod fetching;
mod harness;
mod interfaces;
mod kit;
mod merging;
mod misuse;
mod multisampling;
mod persistence;
mod profiling;
mod rasterization;
mod resolution;
mod resources;
mod subresources;
mod threads;
mod transfers;
mod attachments;
mod bindings;
mod devices;
mod draw_state;
mod programmable_blending;
mod regions;
