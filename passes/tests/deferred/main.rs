//! The passes on a real driver, on scenes whose pixels are worked out by hand.

mod bloom;
mod cameras;
mod changes;
mod covered_samples;
mod culling;
mod debug;
mod decals;
mod environment;
mod exposure;
mod gbuffer;
mod hooks;
mod kit;
mod light_culling;
mod lighting;
mod msaa;
mod shadows;
mod ssao;
mod steady;
mod taa;
mod tone_map;
mod transparency;
mod whole;
