//! The checker accepts the compiler's plans, and rejects each of them once it is spoilt.

mod barriers;
mod contents;
mod expressive;
mod place;
mod requirements;
mod rules;
mod samples;
mod trial;
