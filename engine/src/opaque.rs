//! `Debug` for opaque types, and fields that equality passes over.

/// Implements `Debug` for a type whose fields would only be noise.
macro_rules! opaque_debug {
    ($($name:ident $(<$($lifetime:lifetime),*>)?),*) => {$(
        impl std::fmt::Debug for $name $(<$($lifetime),*>)? {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    )*};
}

pub(crate) use opaque_debug;

/// A field that only reports read. It makes no difference between the values that hold it, so it costs
/// a comparison nothing.
#[derive(Clone, Copy, Default)]
pub(crate) struct Uncompared<T>(pub T);

impl<T> PartialEq for Uncompared<T> {
    #[inline]
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl<T> Eq for Uncompared<T> {}

impl<T> std::fmt::Debug for Uncompared<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("..")
    }
}
