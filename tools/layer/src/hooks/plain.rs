//! Hooks that only count, log and fail, for any function by the number of its arguments.

use ash::vk::Handle;

use super::Hook;
use crate::context::{Entered, Returned};

/// A function's position in the table, as a type.
pub struct Index<const F: usize>;

macro_rules! makers {
    ($($maker:ident($($name:ident: $Type:ident),*);)*) => {$(
        /// The second argument only lends its type.
        pub const fn $maker<const F: usize, H: Handle + Copy, $($Type,)* R: Returned>(
            _: Index<F>,
            _: Option<unsafe extern "system" fn(H, $($Type),*) -> R>,
        ) -> Hook {
            type Function<H, $($Type,)* R> = unsafe extern "system" fn(H, $($Type),*) -> R;

            unsafe extern "system" fn hook<const F: usize, H: Handle + Copy, $($Type,)* R: Returned>(
                handle: H,
                $($name: $Type),*
            ) -> R {
                // SAFETY: a valid call, of the function whose type the table gave.
                unsafe {
                    let call = Entered::new(F, handle);
                    call.run(|| call.function::<Function<H, $($Type,)* R>>(F)(handle, $($name),*))
                }
            }
            Hook::new::<Function<H, $($Type,)* R>>(hook::<F, H, $($Type,)* R>, R::FALLIBLE)
        }
    )*};
}

makers! {
    with_1();
    with_2(a: A);
    with_3(a: A, b: B);
    with_4(a: A, b: B, c: C);
    with_5(a: A, b: B, c: C, d: D);
    with_6(a: A, b: B, c: C, d: D, e: E);
    with_7(a: A, b: B, c: C, d: D, e: E, g: G);
    with_8(a: A, b: B, c: C, d: D, e: E, g: G, i: I);
}
