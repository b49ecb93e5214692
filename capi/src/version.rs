//! The release, as the header and as the library know it.

use std::ffi::c_char;

/// The release of this header, as MAJOR.MINOR.PATCH.
pub const HUSHBAND_VERSION_MAJOR: u32 = 0;
pub const HUSHBAND_VERSION_MINOR: u32 = 1;
pub const HUSHBAND_VERSION_PATCH: u32 = 0;

/// The release of the library that is running, such as "0.1.0". The text lasts for good.
#[unsafe(no_mangle)]
pub extern "C" fn hushband_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
