//! How a call ends: a status and a message in the caller's memory, and never a panic.

use std::any::Any;
use std::ffi::{c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::error::{Error, ErrorKind};

/// `MULTISHIFT_OK`, or one of the codes after it. Later versions may add codes.
pub type multishift_status = c_int;

/// Done, and every shift met its tolerance.
pub const MULTISHIFT_OK: multishift_status = 0;
/// Some shift missed its tolerance. The solutions and reports are still written.
pub const MULTISHIFT_NOT_CONVERGED: multishift_status = 1;
/// The callback cancelled the solve. The solutions and reports are still written.
pub const MULTISHIFT_CANCELLED: multishift_status = 2;
/// An argument is NULL, out of range, or does not fit the others.
pub const MULTISHIFT_INVALID_ARGUMENT: multishift_status = 3;
/// The request makes sense, but not on this CPU, for this system or in this version.
pub const MULTISHIFT_UNSUPPORTED: multishift_status = 4;
/// The fields do not fit in memory.
pub const MULTISHIFT_OUT_OF_MEMORY: multishift_status = 5;
/// The operating system refused a file or a thread.
pub const MULTISHIFT_IO: multishift_status = 6;
/// A file is cut, damaged or not what it should be.
pub const MULTISHIFT_BAD_FILE: multishift_status = 7;
/// A file's data disagree with a checksum, plaquette or link trace that it records.
pub const MULTISHIFT_CHECKSUM: multishift_status = 8;
/// A fault in the library. Free the handles that the call could change.
pub const MULTISHIFT_INTERNAL: multishift_status = 9;
/// A rational function was applied, but the spectrum reaches outside its interval, so the result is
/// not the function that it approximates. The result and the report are still written.
pub const MULTISHIFT_OUTSIDE_INTERVAL: multishift_status = 10;

/// How the last call that was given this struct ended. It needs no initial value.
#[repr(C)]
pub struct multishift_error {
    pub status: multishift_status,
    /// The cause, in UTF-8 with a final NUL. Empty after a success.
    pub message: [c_char; 1024],
}

/// Any end but `MULTISHIFT_OK`.
pub(super) struct Failure(pub multishift_status, pub String);

pub(super) type Ending<T = ()> = Result<T, Failure>;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match error.kind() {
            ErrorKind::InvalidArgument | ErrorKind::AxisOrder => MULTISHIFT_INVALID_ARGUMENT,
            ErrorKind::Unsupported => MULTISHIFT_UNSUPPORTED,
            ErrorKind::OutOfMemory => MULTISHIFT_OUT_OF_MEMORY,
            ErrorKind::Io => MULTISHIFT_IO,
            ErrorKind::BadFile => MULTISHIFT_BAD_FILE,
            ErrorKind::Checksum => MULTISHIFT_CHECKSUM,
        };
        Self(status, error.to_string())
    }
}

impl Failure {
    pub fn invalid(message: impl Into<String>) -> Self {
        Self(MULTISHIFT_INVALID_ARGUMENT, message.into())
    }

    fn of_panic(panic: Box<dyn Any + Send>) -> Self {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic");
        Self(MULTISHIFT_INTERNAL, format!("a fault in multishift: {text}"))
    }
}

/// The body of a function that returns a status.
pub(super) fn call(
    error: Option<&mut multishift_error>,
    body: impl FnOnce() -> Ending,
) -> multishift_status {
    let ending = catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|p| Err(Failure::of_panic(p)));
    let Failure(status, message) = ending.err().unwrap_or(Failure(MULTISHIFT_OK, String::new()));
    if let Some(error) = error {
        *error = multishift_error { status, message: c_text(&message) };
    }
    status
}

/// The body of a function that returns a new handle.
pub(super) fn create<T>(
    error: Option<&mut multishift_error>,
    body: impl FnOnce() -> Ending<T>,
) -> Option<Box<T>> {
    let mut handle = None;
    call(error, || body().map(|value| handle = Some(Box::new(value))));
    handle
}

/// The body of a function that frees a handle.
pub(super) fn free<T>(handle: Option<Box<T>>) {
    let _ = catch_unwind(AssertUnwindSafe(|| drop(handle)));
}

/// As many whole characters as fit before a NUL.
pub(super) fn c_text<const N: usize>(text: &str) -> [c_char; N] {
    let end = (0..N).rfind(|&end| text.is_char_boundary(end)).unwrap_or(0);
    let bytes = &text.as_bytes()[..end];
    std::array::from_fn(|i| bytes.get(i).map_or(0, |&byte| byte as c_char))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status() {
        let mut error = multishift_error { status: 0, message: [1; 1024] };
        let count = std::hint::black_box(3);
        assert!(create::<u8>(Some(&mut error), || panic!("{count} is odd")).is_none());
        assert_eq!(error.status, MULTISHIFT_INTERNAL);
        assert_eq!(error.message, c_text("a fault in multishift: 3 is odd"));
        assert_eq!(call(None, || panic!("plain")), MULTISHIFT_INTERNAL);
    }

    #[test]
    fn a_long_message_is_cut_between_characters() {
        assert_eq!(c_text::<4>("abγ").map(|c| c as u8), *b"ab\0\0");
        assert_eq!(c_text::<4>("abcd").map(|c| c as u8), *b"abc\0");
    }
}
