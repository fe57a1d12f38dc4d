//! What the compiler decides, tested without a device.

mod attachments;
mod barriers;
mod breaks;
mod errors;
mod kit;
mod layering;
mod memory;
mod order;
mod reports;
