//! What the compiler decides, tested without a device.

mod advice;
mod attachments;
mod barriers;
mod breaks;
mod drivers;
mod errors;
mod kit;
mod layering;
mod limits;
mod memory;
mod order;
mod overlap;
mod page;
mod reports;

#[global_allocator]
static HEAP: framefuse_testkit::heap::Counting = framefuse_testkit::heap::Counting;
