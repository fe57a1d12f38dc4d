//! Result codes and messages, and the wall that no panic crosses.

use std::cell::{Cell, RefCell};
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use framefuse::{Error, ShaderError};

/// Rises by one with each release that adds to this header.
pub const FFUSE_API_VERSION: u32 = 2;

/// What a call returns. Later versions may add errors; all are negative.
#[repr(i32)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FfuseResult {
    /// The call succeeded.
    FfuseOk = 0,
    /// A handle is null, stale, or of another kind.
    FfuseErrorHandle = -1,
    /// A pointer is null, or a struct's size, an enum or a flag is wrong.
    FfuseErrorArgument = -2,
    /// It is too early or too late for this call.
    FfuseErrorOrder = -3,
    /// Another call is using the object, or objects made from it are alive.
    FfuseErrorBusy = -4,
    /// The frame, resource or shader is not valid. The message names the pass and the resource.
    FfuseErrorInvalid = -5,
    /// The device lacks something that the engine needs.
    FfuseErrorUnavailable = -6,
    /// The host or the device ran out of memory.
    FfuseErrorOutOfMemory = -7,
    /// The device was lost.
    FfuseErrorDeviceLost = -8,
    /// A Vulkan call failed in some other way.
    FfuseErrorVulkan = -9,
    /// A pass's callback returned something other than 0.
    FfuseErrorCallback = -10,
    /// A fault in the library.
    FfuseErrorInternal = -11,
}

pub(crate) type Result<T, E = Failure> = std::result::Result<T, E>;

#[derive(Clone, Debug)]
pub(crate) struct Failure {
    code: FfuseResult,
    pub message: String,
}

impl FfuseResult {
    pub(crate) fn because(self, message: impl ToString) -> Failure {
        Failure { code: self, message: message.to_string() }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let code = match error {
            Error::Invalid(_) => FfuseResult::FfuseErrorInvalid,
            Error::Unavailable(_) => FfuseResult::FfuseErrorUnavailable,
            Error::OutOfMemory { .. } => FfuseResult::FfuseErrorOutOfMemory,
            Error::DeviceLost => FfuseResult::FfuseErrorDeviceLost,
            Error::Vulkan { .. } | Error::SurfaceLost => FfuseResult::FfuseErrorVulkan,
            Error::Callback { .. } => FfuseResult::FfuseErrorCallback,
            _ => FfuseResult::FfuseErrorInternal,
        };
        code.because(error)
    }
}

impl From<ShaderError> for Failure {
    fn from(error: ShaderError) -> Self {
        Error::from(error).into()
    }
}

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
    static FAILURES: Cell<u64> = const { Cell::new(0) };
    static IN_ALLOCATOR: Cell<bool> = const { Cell::new(false) };
}

/// Runs the body of an exported function.
pub(crate) fn call(body: impl FnOnce() -> Result<()>) -> FfuseResult {
    if IN_ALLOCATOR.get() {
        let rule = "an allocator's callbacks must not call framefuse";
        return keep(FfuseResult::FfuseErrorBusy.because(rule));
    }
    match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => FfuseResult::FfuseOk,
        Ok(Err(failure)) => keep(failure),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or_else(|| panic.downcast_ref().copied()).unwrap_or("no message");
            keep(FfuseResult::FfuseErrorInternal.because(format_args!("a panic: {text}")))
        }
    }
}

#[cold]
fn keep(failure: Failure) -> FfuseResult {
    FAILURES.set(FAILURES.get() + 1);
    // A thread that is ending may have lost its message already.
    _ = LAST_ERROR.try_with(|last| last.replace(c_string(&failure.message)));
    failure.code
}

/// Runs an allocator's callback. The engine holds locks meanwhile, so calls from it are refused.
pub(crate) fn in_allocator<T>(callback: impl FnOnce() -> T) -> T {
    IN_ALLOCATOR.set(true);
    let outcome = callback();
    IN_ALLOCATOR.set(false);
    outcome
}

/// Runs a pass's callback. If it fails, the last call that failed within it is the likely reason.
pub(crate) fn in_pass(callback: impl FnOnce() -> i32) -> framefuse::Result<()> {
    let before = FAILURES.get();
    let reason = match callback() {
        0 => return Ok(()),
        code if FAILURES.get() == before => format!("it returned {code}"),
        code => LAST_ERROR.with_borrow(|last| {
            format!("it returned {code}, after this error: {}", last.to_string_lossy())
        }),
    };
    Err(Error::callback(reason))
}

pub(crate) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "")).unwrap_or_default()
}

/// The library's `FFUSE_API_VERSION`. A program needs at least that of its own header.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_api_version() -> u32 {
    FFUSE_API_VERSION
}

/// Why the last call on this thread that failed did so, in UTF-8. It is never null, and is valid
/// until another call fails on this thread.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_last_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_an_error() {
        assert_eq!(call(|| panic!("on purpose")), FfuseResult::FfuseErrorInternal);
        LAST_ERROR.with_borrow(|last| assert_eq!(**last, *c"a panic: on purpose"));
    }
}
