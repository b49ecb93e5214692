//! All that can be checked about a pointer from C.

use std::{
    fmt::Display,
    ptr::{self, NonNull},
};

use crate::error::{Outcome, guard, refuse};

pub(crate) fn checked<T>(name: impl Display, pointer: *const T) -> Outcome<NonNull<T>> {
    let Some(pointer) = NonNull::new(pointer.cast_mut()) else {
        refuse!(HUSHBAND_ERROR_POINTER, "{name} is null");
    };
    if !pointer.is_aligned() {
        let alignment = align_of::<T>();
        refuse!(
            HUSHBAND_ERROR_POINTER,
            "{name} is not aligned to {alignment} bytes"
        );
    }
    Ok(pointer)
}

/// Checks a place for a new handle, and leaves null in it in case the call fails.
///
/// # Safety
/// `place` is null or writable.
pub(crate) unsafe fn cleared<T>(name: &str, place: *mut *mut T) -> Outcome<NonNull<*mut T>> {
    let place = checked(name, place)?;
    // SAFETY: it is aligned and not null, so the caller promises that it is writable.
    unsafe { place.write(ptr::null_mut()) };
    Ok(place)
}

/// # Safety
/// `handle` is null, or came from `Box::into_raw` and is never used again.
pub(crate) unsafe fn destroy<T>(handle: *mut T) {
    if !handle.is_null() {
        guard(|| {
            // SAFETY: the caller's promise.
            drop(unsafe { Box::from_raw(checked("the handle", handle)?.as_ptr()) });
            Ok(())
        });
    }
}

/// A caller's array. It stays a raw pointer, because it may be uninitialised or share its memory.
#[derive(Clone, Copy)]
pub(crate) struct Array<T> {
    pub(crate) start: NonNull<T>,
    pub(crate) len: usize,
}

impl<T> Array<T> {
    pub(crate) fn new(
        name: impl Display,
        start: *const T,
        rows: usize,
        width: usize,
    ) -> Outcome<Self> {
        let len = rows.saturating_mul(width);
        if len > isize::MAX as usize / size_of::<T>() {
            refuse!(
                HUSHBAND_ERROR_ARGUMENT,
                "the length of {name} is {rows}, which no memory could hold"
            );
        }
        let start = match len {
            0 => NonNull::dangling(),
            _ => checked(name, start)?,
        };
        Ok(Self { start, len })
    }

    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        let (first, second) = if self.start <= other.start {
            (self, other)
        } else {
            (other, self)
        };
        let gap_bytes = second.start.addr().get() - first.start.addr().get();
        second.len > 0 && gap_bytes < first.len * size_of::<T>()
    }

    /// # Safety
    /// These elements lie within the array, are initialised, and are not written during `'a`.
    pub(crate) unsafe fn part<'a>(&self, offset: usize, len: usize) -> &'a [T] {
        // SAFETY: the caller's promise, and the checks of `new`.
        unsafe { std::slice::from_raw_parts(self.start.add(offset).as_ptr(), len) }
    }
}
