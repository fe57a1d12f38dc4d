//! `Debug` for opaque types.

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
