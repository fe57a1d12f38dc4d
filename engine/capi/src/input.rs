//! Checking what C passes in: pointers, strings, enums, flags, and structs that carry their size.

use std::ffi::{CStr, c_char, c_void};
use std::fmt::Display;
use std::mem::MaybeUninit;

use bytemuck::CheckedBitPattern;

use crate::status::{Failure, FfuseResult, Result};

pub(crate) fn wrong(fault: impl Display) -> Failure {
    FfuseResult::FfuseErrorArgument.because(fault)
}

pub(crate) fn require(holds: bool, fault: impl Display) -> Result<()> {
    if holds { Ok(()) } else { Err(wrong(fault)) }
}

pub(crate) fn given<T>(pointer: Option<T>, name: &str) -> Result<T> {
    pointer.ok_or_else(|| wrong(format_args!("`{name}` is null")))
}

pub(crate) fn flags(value: u32, known: u32, name: &str) -> Result<u32> {
    let unknown = value & !known;
    require(unknown == 0, format_args!("`{name}` has the unknown bits {unknown:#x}"))?;
    Ok(value)
}

/// An enum from C is any 32 bits, so it arrives as `MaybeUninit`, which the header does not show.
///
/// # Safety
/// C has set it to some integer.
pub(crate) unsafe fn variant<E: CheckedBitPattern>(value: MaybeUninit<E>, name: &str) -> Result<E> {
    const { assert!(size_of::<E>() == size_of::<u32>()) };
    // SAFETY: the caller's promise.
    let bits: u32 = unsafe { std::mem::transmute_copy(&value) };
    bytemuck::checked::try_cast(bits)
        .map_err(|_| wrong(format_args!("`{name}` has the unknown value {bits}")))
}

/// # Safety
/// `pointer` is null, or a C string that outlives the result.
pub(crate) unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Result<&'a str> {
    require(!pointer.is_null(), format_args!("`{name}` is null"))?;
    // SAFETY: the caller's promise.
    let text = unsafe { CStr::from_ptr(pointer) };
    text.to_str().map_err(|_| wrong(format_args!("`{name}` is not UTF-8")))
}

/// # Safety
/// `first` is null, or points to `count` elements that outlive the result.
pub(crate) unsafe fn array<'a, T>(first: *const T, count: usize, name: &str) -> Result<&'a [T]> {
    if count == 0 {
        return Ok(&[]);
    }
    require(!first.is_null(), format_args!("`{name}` is null, but its count is {count}"))?;
    require(first.is_aligned(), format_args!("`{name}` is not aligned"))?;
    require(count <= isize::MAX as usize / size_of::<T>(), format_args!("`{name}` is too long"))?;
    // SAFETY: the caller's promise.
    Ok(unsafe { std::slice::from_raw_parts(first, count) })
}

/// The host's own pointer, which only goes back to its callbacks.
#[derive(Clone, Copy)]
pub(crate) struct User(*mut c_void);

// SAFETY: the header says that callbacks run on any thread.
unsafe impl Send for User {}
// SAFETY: as for `Send`.
unsafe impl Sync for User {}

impl User {
    pub fn new(pointer: *mut c_void) -> Self {
        Self(pointer)
    }

    pub fn get(self) -> *mut c_void {
        self.0
    }
}

/// A struct that later versions may lengthen.
///
/// # Safety
/// It starts with `struct_size: usize`, and all zeros are a valid value.
pub(crate) unsafe trait Growable: Sized {
    const NAME: &str;
}

/// Takes a struct and its last field. No padding may follow that field, or the next field to be
/// added would lie in bytes that older programs leave unset.
///
/// Most 32-bit targets align `u64` to 8 bytes, so there a struct may need one more field to end on.
macro_rules! growable {
    ($name:ident.$last:ident, $last_of_32_bit:ident) => {
        #[cfg(not(target_pointer_width = "32"))]
        crate::input::growable!($name.$last);
        #[cfg(target_pointer_width = "32")]
        crate::input::growable!($name.$last_of_32_bit);
    };
    ($name:ident.$last:ident) => {
        // SAFETY: the offset is checked below, and these structs hold only C's plain types.
        unsafe impl crate::input::Growable for $name {
            const NAME: &str = stringify!($name);
        }

        const _: () = {
            const fn bytes<F>(_: fn(&$name) -> &F) -> usize {
                size_of::<F>()
            }
            let end = std::mem::offset_of!($name, $last) + bytes(|value| &value.$last);
            assert!(std::mem::offset_of!($name, struct_size) == 0 && end == size_of::<$name>());
        };
    };
}
pub(crate) use growable;

/// Anything larger is taken for a size that was never set.
const MAX_STRUCT_BYTES: usize = 4096;

/// # Safety
/// `pointer` is null, or points to a `struct_size`.
pub(crate) unsafe fn struct_size<T: Growable>(pointer: *const T) -> Result<usize> {
    let name = T::NAME;
    require(!pointer.is_null(), format_args!("the {name} is null"))?;
    // SAFETY: the caller's promise.
    let size = unsafe { pointer.cast::<usize>().read_unaligned() };
    require(
        (1..=MAX_STRUCT_BYTES).contains(&size) && size.is_multiple_of(size_of::<usize>()),
        format_args!("the {name} has a `struct_size` of {size}; set it to sizeof({name})"),
    )?;
    Ok(size)
}

/// Reads a struct of any version. Fields that it lacks are zero, and so must be those that we lack.
///
/// # Safety
/// `pointer` is null, or points to as many bytes as it says.
pub(crate) unsafe fn read<T: Growable>(pointer: *const T) -> Result<T> {
    // SAFETY: the caller's promise, and that of `Growable`.
    unsafe {
        let (size, bytes) = (struct_size(pointer)?, pointer.cast::<u8>());
        let known = size.min(size_of::<T>());
        require(
            array(bytes.add(known), size - known, T::NAME)?.iter().all(|&byte| byte == 0),
            format_args!("the {} sets fields that this version of the library lacks", T::NAME),
        )?;
        let mut value = MaybeUninit::<T>::zeroed();
        value.as_mut_ptr().cast::<u8>().copy_from_nonoverlapping(bytes, known);
        Ok(value.assume_init())
    }
}

/// Reads one element of an array whose stride is the first one's `struct_size`.
///
/// # Safety
/// `first` is null, or points to more than `index` structs.
pub(crate) unsafe fn read_at<T: Growable>(first: *const T, index: usize) -> Result<T> {
    // SAFETY: the caller's promise.
    unsafe {
        let stride = struct_size(first)?;
        let next = first.byte_add(index * stride);
        require(struct_size(next)? == stride, "the elements differ in `struct_size`")?;
        read(next)
    }
}

/// Reads and checks a whole such array.
///
/// # Safety
/// `first` is null, or points to `count` structs.
pub(crate) unsafe fn read_each<T: Growable, U>(
    first: *const T,
    count: usize,
    check: impl Fn(T) -> Result<U>,
) -> Result<Vec<U>> {
    // SAFETY: the caller's promise.
    (0..count).map(|index| check(unsafe { read_at(first, index) }?)).collect()
}

/// Like [`read`], for a struct that may be left out.
///
/// # Safety
/// As for [`read`].
pub(crate) unsafe fn read_optional<T: Growable>(pointer: *const T) -> Result<Option<T>> {
    // SAFETY: the caller's promise.
    (!pointer.is_null()).then(|| unsafe { read(pointer) }).transpose()
}

/// Fills a struct of any version, and keeps its `struct_size`. Fields that we lack become zero.
///
/// # Safety
/// As for [`read`], and the bytes may be written.
pub(crate) unsafe fn write<T: Growable>(pointer: *mut T, value: &T) -> Result<()> {
    // SAFETY: the caller's promise.
    unsafe {
        let (size, bytes) = (struct_size(pointer)?, pointer.cast::<u8>());
        let known = size.min(size_of::<T>());
        bytes.copy_from_nonoverlapping(std::ptr::from_ref(value).cast(), known);
        bytes.add(known).write_bytes(0, size - known);
        pointer.cast::<usize>().write_unaligned(size);
    }
    Ok(())
}
