//! hushband as a plugin for `libpipewire-module-echo-cancel`: the tables that the host calls.
//!
//! The host's side of the contract, on which every `unsafe` here rests: its pointers are as SPA's
//! headers describe them, and it sets a plugin up and clears it while no block is running.

mod settings;
mod spa;
mod stream;
#[cfg(test)]
mod tests;

use std::{
    ffi::{c_char, c_int, c_void},
    ptr,
};

use libc::{EINVAL, ENOENT};

use spa::{AudioInfo, Dict, Factory, Handle, InterfaceInfo};
use stream::{Formats, Stream};

const FACTORY: &Factory = &Factory {
    version: 1,
    name: spa::AEC_FACTORY.as_ptr(),
    info: ptr::null(),
    get_size,
    init: create,
    enum_interface_info,
};

const METHODS: &spa::AecMethods = &spa::AecMethods {
    version: 3,
    add_listener: None,
    init,
    run,
    set_props: None,
    activate: keep_state,
    deactivate: keep_state,
    enum_props: None,
    get_params: None,
    set_params: None,
    init2,
};

/// What lives in the memory that the host allocates.
#[repr(C)]
struct Plugin {
    /// First, so that a pointer to it is one to the whole.
    handle: Handle,
    aec: spa::Aec,
    log: *const spa::Log,
    stream: Stream,
}

/// The library's one export.
///
/// # Safety
/// Each pointer is null or writable.
#[unsafe(no_mangle)]
unsafe extern "C" fn spa_handle_factory_enum(
    factory: *mut *const Factory,
    index: *mut u32,
) -> c_int {
    // SAFETY: The host's contract.
    unsafe { enumerate(FACTORY, factory, index) }
}

unsafe extern "C" fn enum_interface_info(
    _: *const Factory,
    info: *mut *const InterfaceInfo,
    index: *mut u32,
) -> c_int {
    const INFO: &InterfaceInfo = &InterfaceInfo {
        kind: spa::AEC_INTERFACE.as_ptr(),
    };
    // SAFETY: The host's contract.
    unsafe { enumerate(INFO, info, index) }
}

/// A step of SPA's iteration over a list of one item: 1 with the item, and 0 at the end.
unsafe fn enumerate<T>(only: &'static T, item: *mut *const T, index: *mut u32) -> c_int {
    // SAFETY: The host's contract.
    match unsafe { (item.as_mut(), index.as_mut()) } {
        (Some(item), Some(index @ 0)) => {
            (*item, *index) = (only, 1);
            1
        }
        (Some(_), Some(_)) => 0,
        _ => -EINVAL,
    }
}

extern "C" fn get_size(_: *const Factory, _: *const Dict) -> usize {
    const { assert!(align_of::<Plugin>() == align_of::<Handle>()) };
    size_of::<Plugin>()
}

unsafe extern "C" fn create(
    _: *const Factory,
    handle: *mut Handle,
    _: *const Dict,
    support: *const spa::Support,
    support_length: u32,
) -> c_int {
    if handle.is_null() {
        return -EINVAL;
    }
    // SAFETY: The host's contract. It has allocated as much as `get_size` asked for.
    unsafe {
        let log = (spa::array(support, support_length).iter())
            .find(|support| spa::string(support.kind) == spa::LOG_INTERFACE);
        handle.cast::<Plugin>().write(Plugin {
            handle: Handle {
                version: 0,
                get_interface,
                clear,
            },
            aec: spa::Aec {
                interface: spa::Interface {
                    kind: spa::AEC_INTERFACE.as_ptr(),
                    version: 1,
                    methods: METHODS,
                    object: handle.cast(),
                },
                name: c"hushband".as_ptr(),
                info: ptr::null(),
                // Any length of block will do. The module also divides by zero, and ends the
                // daemon, if the user's `node.latency` is shorter than what is asked for here.
                latency: ptr::null(),
            },
            log: log.map_or(ptr::null(), |log| log.data.cast_const().cast()),
            stream: Stream::default(),
        });
    }
    0
}

unsafe extern "C" fn get_interface(
    handle: *mut Handle,
    kind: *const c_char,
    interface: *mut *mut c_void,
) -> c_int {
    if handle.is_null() || interface.is_null() {
        return -EINVAL;
    }
    // SAFETY: The host's contract.
    unsafe {
        if spa::string(kind) != spa::AEC_INTERFACE {
            return -ENOENT;
        }
        *interface = (&raw mut (*handle.cast::<Plugin>()).aec).cast();
    }
    0
}

unsafe extern "C" fn clear(handle: *mut Handle) -> c_int {
    // SAFETY: The host's contract.
    let Some(plugin) = (unsafe { handle.cast::<Plugin>().as_mut() }) else {
        return -EINVAL;
    };
    plugin.stream = Stream::default();
    0
}

/// Before PipeWire 0.3.69, all streams share one format.
unsafe extern "C" fn init(plugin: *mut c_void, args: *const Dict, all: *const AudioInfo) -> c_int {
    // SAFETY: The host's contract.
    unsafe { init2(plugin, args, all, all, all) }
}

/// The header names the formats in another order, but this is the one that the module passes.
unsafe extern "C" fn init2(
    plugin: *mut c_void,
    args: *const Dict,
    mic: *const AudioInfo,
    out: *const AudioInfo,
    far: *const AudioInfo,
) -> c_int {
    // SAFETY: The host's contract.
    unsafe {
        let formats = [mic, far, out].map(|format| format.as_ref().copied());
        let (Some(plugin), [Some(mic), Some(far), Some(out)]) =
            (plugin.cast::<Plugin>().as_mut(), formats)
        else {
            return -EINVAL;
        };
        let log = plugin.log.as_ref();
        let write = |level, message: &str| log.map_or((), |log| log.write(level, message));
        plugin.stream = Stream::new(Formats { mic, far, out }, &spa::entries(args), write);
    }
    0
}

unsafe extern "C" fn run(
    plugin: *mut c_void,
    mic: *const *const f32,
    far: *const *const f32,
    out: *const *mut f32,
    frames: u32,
) -> c_int {
    if plugin.is_null() {
        return -EINVAL;
    }
    // SAFETY: The host's contract. Only the stream is borrowed: the main thread may read the rest.
    unsafe {
        (*plugin.cast::<Plugin>())
            .stream
            .run(mic, far, out, frames as usize)
    };
    0
}

/// The room outlasts a pause, so what was learned is kept. These calls also come on another thread
/// than `run`, and in no fixed order with it.
extern "C" fn keep_state(_: *mut c_void) -> c_int {
    0
}
