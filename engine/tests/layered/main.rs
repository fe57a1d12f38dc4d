//! Frames over the test layer, checked by the calls that reach the driver.

mod abandoning;
mod batching;
mod coverage;
mod faults;
mod freeing;
mod game;
mod heaps;
mod host;
#[allow(dead_code, reason = "the pixel tests use the rest")]
#[path = "../pixels/kit.rs"]
mod kit;
mod layer;
mod lazy;
mod open_world;
mod queues;
mod ray_pipeline;
mod rebinding;
mod recovery;
mod render_passes;
mod replay;
mod sequence;
mod steady;
mod stream;
mod streaming;
mod synchronizing;

#[global_allocator]
static HEAP: framefuse_testkit::heap::Counting = framefuse_testkit::heap::Counting;
