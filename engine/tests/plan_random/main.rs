//! Seeded random frames, compiled without a device. `FRAMEFUSE_SEEDS` sets how many.

mod gpu_driven;
mod kit;
mod memory;
mod soundness;
mod traffic;
