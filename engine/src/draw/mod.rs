//! What users ask to be drawn or dispatched, as data.

mod call;
mod dispatch;
mod list;
mod state;

pub(crate) use self::call::Call;
pub use self::call::Draw;
pub use self::dispatch::Dispatch;
pub use self::list::{DrawList, DrawOrder};
pub use self::state::BufferSource;
pub(crate) use self::state::{DrawState, Indirect, Overrides, Slice, Source, out_of_range};
