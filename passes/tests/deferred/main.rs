//! The passes on a real driver, on scenes whose pixels are worked out by hand.

mod changes;
mod decals;
mod gbuffer;
mod hooks;
mod kit;
mod lighting;
mod msaa;
mod steady;
mod tone_map;
mod transparency;
mod whole;
