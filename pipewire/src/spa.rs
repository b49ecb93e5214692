//! The part of PipeWire's plugin interface, SPA 0.2, that an echo canceller needs. It is declared
//! here because `libspa-sys` lacks `aec.h`, and would make every build need PipeWire's headers.

use std::{
    borrow::Cow,
    ffi::{CStr, CString, c_char, c_int, c_void},
    slice,
};

pub const AEC_FACTORY: &CStr = c"audio.aec";
pub const AEC_INTERFACE: &CStr = c"Spa:Pointer:Interface:Audio:AEC";
pub const LOG_INTERFACE: &CStr = c"Spa:Pointer:Interface:Log";

/// `spa_handle_factory`
#[repr(C)]
pub struct Factory {
    pub version: u32,
    pub name: *const c_char,
    pub info: *const Dict,
    pub get_size: extern "C" fn(*const Factory, *const Dict) -> usize,
    pub init: unsafe extern "C" fn(
        *const Factory,
        *mut Handle,
        *const Dict,
        *const Support,
        u32,
    ) -> c_int,
    pub enum_interface_info:
        unsafe extern "C" fn(*const Factory, *mut *const InterfaceInfo, *mut u32) -> c_int,
}

/// `spa_interface_info`
#[repr(C)]
pub struct InterfaceInfo {
    pub kind: *const c_char,
}

/// `spa_handle`
#[repr(C)]
pub struct Handle {
    pub version: u32,
    pub get_interface: unsafe extern "C" fn(*mut Handle, *const c_char, *mut *mut c_void) -> c_int,
    pub clear: unsafe extern "C" fn(*mut Handle) -> c_int,
}

/// `spa_interface`, with its `spa_callbacks` spelled out.
#[repr(C)]
pub struct Interface<Methods> {
    pub kind: *const c_char,
    pub version: u32,
    pub methods: *const Methods,
    pub object: *mut c_void,
}

/// `spa_audio_aec`
#[repr(C)]
pub struct Aec {
    pub interface: Interface<AecMethods>,
    pub name: *const c_char,
    pub info: *const Dict,
    /// A request for a length of block, and no report of delay.
    pub latency: *const c_char,
}

/// A method that the plugin leaves out. The host then gets `ENOTSUP`.
pub type Absent = Option<unsafe extern "C" fn()>;

/// `spa_audio_aec_methods`, version 3. An older host reads only the start.
#[repr(C)]
pub struct AecMethods {
    pub version: u32,
    pub add_listener: Absent,
    pub init: unsafe extern "C" fn(*mut c_void, *const Dict, *const AudioInfo) -> c_int,
    pub run: unsafe extern "C" fn(
        *mut c_void,
        *const *const f32,
        *const *const f32,
        *const *mut f32,
        u32,
    ) -> c_int,
    pub set_props: Absent,
    pub activate: extern "C" fn(*mut c_void) -> c_int,
    pub deactivate: extern "C" fn(*mut c_void) -> c_int,
    pub enum_props: Absent,
    pub get_params: Absent,
    pub set_params: Absent,
    pub init2: unsafe extern "C" fn(
        *mut c_void,
        *const Dict,
        *const AudioInfo,
        *const AudioInfo,
        *const AudioInfo,
    ) -> c_int,
}

/// The start of `spa_audio_info_raw`. The channels' positions follow.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct AudioInfo {
    pub format: u32,
    pub flags: u32,
    pub rate: u32,
    pub channels: u32,
}

/// `spa_support`
#[repr(C)]
pub struct Support {
    pub kind: *const c_char,
    pub data: *mut c_void,
}

/// `spa_dict`, whose items are each a key and a value.
#[repr(C)]
pub struct Dict {
    pub flags: u32,
    pub length: u32,
    pub items: *const [*const c_char; 2],
}

/// `spa_log`
#[repr(C)]
pub struct Log {
    pub interface: Interface<LogMethods>,
    pub level: c_int,
}

/// The start of `spa_log_methods`. `log` takes a level, file, line, function and format.
#[repr(C)]
pub struct LogMethods {
    pub version: u32,
    pub log: Option<
        unsafe extern "C" fn(
            *mut c_void,
            c_int,
            *const c_char,
            c_int,
            *const c_char,
            *const c_char,
            ...
        ),
    >,
}

/// `spa_log_level`
#[derive(Clone, Copy)]
pub enum Level {
    Error = 1,
    Warning = 2,
    Info = 3,
}

impl Log {
    pub fn write(&self, level: Level, message: &str) {
        let Interface {
            methods, object, ..
        } = self.interface;
        // SAFETY: The host's log has a table of methods, and the format takes the one string given.
        unsafe {
            if self.level >= level as c_int
                && let Some(log) = (*methods).log
                && let Ok(message) = CString::new(message)
            {
                let (name, format) = (c"hushband".as_ptr(), c"hushband: %s".as_ptr());
                log(
                    object,
                    level as c_int,
                    name,
                    0,
                    name,
                    format,
                    message.as_ptr(),
                );
            }
        }
    }
}

/// An array of the host's. A null one is empty.
///
/// # Safety
/// `start` is null, or points to `length` items that outlive the slice.
pub unsafe fn array<'a, T>(start: *const T, length: u32) -> &'a [T] {
    if start.is_null() {
        return &[];
    }
    // SAFETY: The caller's promise.
    unsafe { slice::from_raw_parts(start, length as usize) }
}

/// A string of the host's. A null one is empty.
///
/// # Safety
/// `start` is null, or points to a terminated string that outlives the result.
pub unsafe fn string<'a>(start: *const c_char) -> &'a CStr {
    if start.is_null() {
        return c"";
    }
    // SAFETY: The caller's promise.
    unsafe { CStr::from_ptr(start) }
}

/// The keys and values of a dictionary. A null one has none.
///
/// # Safety
/// `dict` is null, or a valid dictionary that outlives the result.
pub unsafe fn entries<'a>(dict: *const Dict) -> Vec<[Cow<'a, str>; 2]> {
    // SAFETY: The caller's promise.
    unsafe {
        let items = dict.as_ref().map(|dict| array(dict.items, dict.length));
        (items.unwrap_or_default().iter())
            .map(|item| item.map(|text| string(text).to_string_lossy()))
            .collect()
    }
}
