//! The set of CPUs that a thread may run on. Only Linux is asked; elsewhere threads roam.

#[cfg(target_os = "linux")]
pub(crate) use linux::*;
#[cfg(not(target_os = "linux"))]
pub(crate) use other::*;

/// The most that Linux can be built for.
pub(super) const MAX_CPUS: usize = 8192;

/// Holds the calling thread on one CPU, and gives it back its own set when dropped.
pub(crate) struct Pinned {
    before: Mask,
}

impl Pinned {
    pub(super) fn to(cpu: usize) -> Option<Self> {
        let before = Mask::of_thread(CALLER)?;
        Mask::new(&[cpu]).confine_caller().then(|| Self { before })
    }
}

impl Drop for Pinned {
    fn drop(&mut self) {
        self.before.confine_caller();
    }
}

/// The thread id that stands for the calling thread.
pub(super) const CALLER: u32 = 0;

/// The CPUs of a thread in ascending order, or none if the system does not tell.
pub(super) fn cpus_of(thread: u32) -> Vec<usize> {
    Mask::of_thread(thread).map_or(Vec::new(), |mask| mask.cpus())
}

#[cfg(target_os = "linux")]
mod linux {
    use std::ffi::c_ulong;
    use std::os::unix::thread::JoinHandleExt;
    use std::thread::JoinHandle;

    use super::MAX_CPUS;

    const BITS: usize = c_ulong::BITS as usize;

    /// A `cpu_set_t` that is long enough for any machine.
    pub struct Mask([c_ulong; MAX_CPUS / BITS]);

    impl Mask {
        pub fn new(cpus: &[usize]) -> Self {
            let mut words = [0; MAX_CPUS / BITS];
            for cpu in cpus.iter().filter(|&&cpu| cpu < MAX_CPUS) {
                words[cpu / BITS] |= 1 << (cpu % BITS);
            }
            Self(words)
        }

        pub fn of_thread(thread: u32) -> Option<Self> {
            let mut mask = Self::new(&[]);
            let (thread, words) = (thread.try_into().ok()?, mask.0.as_mut_ptr().cast());
            // SAFETY: the call writes no more than the size it is given.
            let status = unsafe { libc::sched_getaffinity(thread, size_of::<Self>(), words) };
            (status == 0).then_some(mask)
        }

        pub fn cpus(&self) -> Vec<usize> {
            (0..MAX_CPUS).filter(|cpu| self.0[cpu / BITS] >> (cpu % BITS) & 1 == 1).collect()
        }

        /// Whether the system agreed.
        pub fn confine_caller(&self) -> bool {
            // SAFETY: the call reads no more than the size it is given.
            unsafe { libc::sched_setaffinity(0, size_of::<Self>(), self.0.as_ptr().cast()) == 0 }
        }

        /// Whether the system agreed. The thread must still run.
        pub fn confine(&self, thread: &JoinHandle<()>) -> bool {
            let (thread, words) = (thread.as_pthread_t() as _, self.0.as_ptr().cast());
            // SAFETY: the handle keeps the thread's name valid, and the size is that of the words.
            unsafe { libc::pthread_setaffinity_np(thread, size_of::<Self>(), words) == 0 }
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod other {
    pub struct Mask;

    impl Mask {
        pub fn new(_cpus: &[usize]) -> Self {
            Self
        }

        pub fn of_thread(_thread: u32) -> Option<Self> {
            None
        }

        pub fn cpus(&self) -> Vec<usize> {
            Vec::new()
        }

        pub fn confine_caller(&self) -> bool {
            false
        }

        pub fn confine(&self, _thread: &std::thread::JoinHandle<()>) -> bool {
            false
        }
    }
}
