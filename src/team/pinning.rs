//! Which core each thread runs on.

use core_affinity::CoreId;

/// A core for each thread, if the team fills the cores that the caller is allowed.
///
/// A smaller team is left to the operating system. Two of them, each pinned from the first core
/// on, would share those cores and leave the rest idle.
pub(super) fn cores_for(threads: usize) -> Option<Vec<CoreId>> {
    core_affinity::get_core_ids().filter(|cores| threads > 1 && cores.len() == threads)
}

/// Holds the calling thread on one core, and gives it back its own set of cores when dropped.
pub(crate) struct Pinned {
    #[cfg(target_os = "linux")]
    before: libc::cpu_set_t,
}

#[cfg(target_os = "linux")]
impl Pinned {
    pub(super) fn to(core: CoreId) -> Option<Self> {
        // SAFETY: all zeros is the empty set, and the call writes no more than the size it is given.
        let (status, before) = unsafe {
            let mut set: libc::cpu_set_t = std::mem::zeroed();
            (libc::sched_getaffinity(0, size_of_val(&set), &mut set), set)
        };
        // SAFETY: the index comes from a set of the same type.
        let allowed = status == 0 && unsafe { libc::CPU_ISSET(core.id, &before) };
        (allowed && core_affinity::set_for_current(core)).then(|| Self { before })
    }
}

#[cfg(target_os = "linux")]
impl Drop for Pinned {
    fn drop(&mut self) {
        // SAFETY: the call reads no more than the size it is given.
        unsafe { libc::sched_setaffinity(0, size_of_val(&self.before), &self.before) };
    }
}

#[cfg(not(target_os = "linux"))]
impl Pinned {
    /// Where pinning cannot be undone, the caller's thread is left alone.
    pub(super) fn to(_core: CoreId) -> Option<Self> {
        None
    }
}
