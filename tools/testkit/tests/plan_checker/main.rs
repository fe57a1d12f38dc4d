//! The checker accepts the compiler's plans, and rejects each of them once it is spoilt.

mod barriers;
mod contents;
mod expressive;
mod gpu_driven;
mod place;
mod render_passes;
mod requirements;
mod rules;
mod samples;
mod trial;
