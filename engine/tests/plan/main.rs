//! What the compiler decides, tested without a device.

mod attachments;
mod barriers;
mod breaks;
mod errors;
mod kit;
mod memory;
mod order;
mod reports;
