//! Frames that run on a real driver under validation, checked against values worked out by hand.

mod attachments;
mod batching;
mod bindings;
mod caching;
mod compute;
mod coverage;
mod depth_stencil;
mod devices;
mod draw_state;
mod fetching;
mod harness;
mod interfaces;
mod kit;
mod merging;
mod misuse;
mod multisampling;
mod persistence;
mod profiling;
mod programmable_blending;
mod rasterization;
mod regions;
mod resolution;
mod resources;
mod subresources;
mod threads;
mod transfers;
