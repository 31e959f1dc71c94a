//! Turns a C caller's pointers and numbers into Rust values, and refuses what it can see is wrong.
//!
//! Each unsafe function here needs a pointer that is NULL, or valid for the length given with it.

use std::ffi::{CStr, c_char, c_int};
use std::str::FromStr;

use super::status::{Ending, Failure, MULTISHIFT_UNSUPPORTED};
use crate::error::Error;

/// No struct will grow past this, so a larger `size` was never set.
const MAX_STRUCT: usize = 4096;

pub(super) fn required<T>(argument: Option<T>, name: &str) -> Ending<T> {
    argument.ok_or_else(|| Failure::invalid(format!("`{name}` is NULL")))
}

/// What a constant stands for, among those that the argument takes.
pub(super) fn choice<T: Copy>(code: c_int, name: &str, choices: &[(c_int, T)]) -> Ending<T> {
    let found = choices.iter().find(|(known, _)| *known == code).map(|&(_, value)| value);
    found
        .ok_or_else(|| Failure::invalid(format!("{code} is not one of the constants for `{name}`")))
}

pub(super) fn check_array<T>(start: *const T, length: usize, name: &str) -> Ending {
    let fault = if start.is_null() {
        "is NULL"
    } else if !start.is_aligned() {
        "is not aligned for its numbers"
    } else if length > isize::MAX as usize / size_of::<T>() {
        "is said to be longer than any array"
    } else {
        return Ok(());
    };
    Err(Failure::invalid(format!("`{name}` {fault}")))
}

pub(super) unsafe fn array<'a, T>(start: *const T, length: usize, name: &str) -> Ending<&'a [T]> {
    if length == 0 {
        return Ok(&[]);
    }
    check_array(start, length, name)?;
    // SAFETY: checked above as far as can be, and promised by the caller beyond that.
    Ok(unsafe { std::slice::from_raw_parts(start, length) })
}

pub(super) unsafe fn array_mut<'a, T>(
    start: *mut T,
    length: usize,
    name: &str,
) -> Ending<&'a mut [T]> {
    if length == 0 {
        return Ok(&mut []);
    }
    check_array(start, length, name)?;
    // SAFETY: as in `array`.
    Ok(unsafe { std::slice::from_raw_parts_mut(start, length) })
}

/// One value for each of x, y, z and t.
pub(super) unsafe fn four<T: Copy>(start: *const T, name: &str) -> Ending<[T; 4]> {
    // SAFETY: the caller's promise.
    let values = unsafe { array(start, 4, name) }?;
    Ok(std::array::from_fn(|mu| values[mu]))
}

/// Two arrays of one length that must not overlap.
pub(super) unsafe fn input_and_output<'a, T>(
    input: *const T,
    output: *mut T,
    length: usize,
) -> Ending<(&'a [T], &'a mut [T])> {
    // SAFETY: the caller's promise.
    let source = unsafe { array(input, length, "input") }?;
    if input.addr().abs_diff(output.addr()) < size_of_val(source) {
        return Err(Failure::invalid("`input` and `output` overlap"));
    }
    // SAFETY: the caller's promise, and nothing else refers to this range.
    Ok((source, unsafe { array_mut(output, length, "output") }?))
}

/// An option by the name that it has on the command line. NULL is its default.
pub(super) unsafe fn named<T: FromStr<Err = Error> + Default>(text: *const c_char) -> Ending<T> {
    if text.is_null() {
        return Ok(T::default());
    }
    // SAFETY: the caller promises a string that ends in NUL.
    Ok(unsafe { CStr::from_ptr(text) }.to_string_lossy().parse()?)
}

/// A struct that later versions may lengthen.
///
/// # Safety
/// It is `repr(C)`, starts with its size as a `usize`, and is valid when zero. It ends in no
/// padding, where a later field would meet bytes that an older program never set.
pub unsafe trait Growing: Sized {
    /// The struct with every field at its default, as after `MULTISHIFT_CLEAR`.
    fn cleared() -> Self {
        // SAFETY: zero is valid, and the first field is the size.
        unsafe {
            let mut value: Self = std::mem::zeroed();
            std::ptr::from_mut(&mut value).cast::<usize>().write(size_of::<Self>());
            value
        }
    }
}

/// The size of the caller's version of a struct.
unsafe fn callers_size<T: Growing>(start: *const T, name: &str) -> Ending<usize> {
    // SAFETY: every version starts with its size.
    let size = unsafe { array(start.cast::<usize>(), 1, name) }?[0];
    if !(1..=MAX_STRUCT).contains(&size) || size % align_of::<usize>() != 0 {
        let message =
            format!("the size of `{name}` cannot be {size}; set it with MULTISHIFT_CLEAR");
        return Err(Failure::invalid(message));
    }
    Ok(size)
}

/// The caller's settings. Fields that it lacks get their defaults; fields that we lack must have them.
pub(super) unsafe fn settings<T: Growing>(start: *const T, name: &str) -> Ending<T> {
    let mut value = T::cleared();
    if start.is_null() {
        return Ok(value);
    }
    // SAFETY: the caller's struct has `size` bytes, of which we copy no more than ours has.
    let newer = unsafe {
        let (size, bytes) = (callers_size(start, name)?, start.cast::<u8>());
        let common = size.min(size_of::<T>());
        bytes.copy_to_nonoverlapping(std::ptr::from_mut(&mut value).cast(), common);
        array(bytes.add(common), size - common, name)?
    };
    if newer.iter().any(|&byte| byte != 0) {
        let message = format!("`{name}` sets a field that this version of the library lacks");
        return Err(Failure(MULTISHIFT_UNSUPPORTED, message));
    }
    Ok(value)
}

/// The caller's place for a report, if any. It is checked before the work and filled after it.
pub(super) struct Destination<T> {
    start: *mut T,
    size: usize,
}

impl<T: Growing> Destination<T> {
    pub unsafe fn new(start: *mut T, name: &str) -> Ending<Self> {
        // SAFETY: the caller's promise.
        let size = if start.is_null() { 0 } else { unsafe { callers_size(start, name) }? };
        Ok(Self { start, size })
    }

    /// Writes the fields that both versions have, apart from the size.
    pub fn fill(self, value: T) {
        let skip = size_of::<usize>();
        if let Some(count) = self.size.min(size_of::<T>()).checked_sub(skip) {
            let (from, to) = (std::ptr::from_ref(&value).cast::<u8>(), self.start.cast::<u8>());
            // SAFETY: both structs have `skip + count` bytes.
            unsafe { from.add(skip).copy_to_nonoverlapping(to.add(skip), count) };
        }
    }
}
