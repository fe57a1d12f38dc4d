//! The drivers of real GPUs, which here compile and record but draw nothing. The validation layer
//! and the checkers judge what they are given.

mod frames;
mod gpu_driven;
mod kit;
mod memory;
mod turnip;
