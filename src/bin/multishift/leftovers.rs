//! Removes the hidden names of unfinished outputs when a signal ends the command.

use std::path::Path;

/// From now on SIGINT, SIGTERM and SIGHUP remove these files first. Only the first call counts.
#[cfg(unix)]
pub fn remove_on_signal<'a>(paths: impl Iterator<Item = &'a Path>) {
    use std::ffi::{CString, c_int};
    use std::sync::OnceLock;

    static PATHS: OnceLock<Vec<CString>> = OnceLock::new();

    extern "C" fn remove(signal: c_int) {
        // SAFETY: a handler may make these calls, and the list was complete before it was installed.
        unsafe {
            PATHS.get().into_iter().flatten().for_each(|path| _ = libc::unlink(path.as_ptr()));
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        }
    }

    let paths = paths.filter_map(|path| CString::new(path.as_os_str().as_encoded_bytes()).ok());
    if PATHS.get_or_init(|| paths.collect()).is_empty() {
        return;
    }
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
        // SAFETY: see the handler. A signal that is ignored, as under `nohup`, stays so.
        unsafe {
            if libc::signal(signal, remove as *const () as libc::sighandler_t) == libc::SIG_IGN {
                libc::signal(signal, libc::SIG_IGN);
            }
        }
    }
}

#[cfg(not(unix))]
pub fn remove_on_signal<'a>(_: impl Iterator<Item = &'a Path>) {}
