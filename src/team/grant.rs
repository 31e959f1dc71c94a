//! The CPUs that a team may use.

use super::pinning::{CALLER, Mask, cpus_of};
use crate::error::{Error, ErrorKind, Result};

#[derive(Clone)]
pub(super) struct Grant {
    /// Ascending. Empty where the system does not tell.
    pub cpus: Vec<usize>,
    /// Those on which the calling thread may run now.
    pub callers: Vec<usize>,
    pub origin: Origin,
}

#[derive(Clone, Copy)]
pub(super) enum Origin {
    /// The process's own, which other jobs may share. Its quota of time keeps `busy` threads busy.
    Found { busy: usize },
    /// The caller's choice.
    Named,
    /// Those that other ranks need too.
    Crowded,
}

impl Grant {
    /// The CPUs that the process was given.
    pub fn find() -> Result<Self> {
        #[cfg(target_os = "linux")]
        let mut cpus = super::openmp::cpus();
        #[cfg(not(target_os = "linux"))]
        let mut cpus = Vec::new();
        let callers = cpus_of(CALLER);
        cpus.extend(&callers);
        cpus.sort_unstable();
        cpus.dedup();
        let trial = if cpus == callers { None } else { Trial::on(&cpus)? };
        let Trial { cpus, busy } = trial.unwrap_or_else(Trial::here);
        Ok(Self { cpus, callers, origin: Origin::Found { busy } })
    }

    pub fn named(named: &[usize]) -> Result<Self> {
        if !cfg!(target_os = "linux") {
            return Err(Error::unsupported("CPUs can be named only on Linux"));
        }
        let mut cpus = named.to_vec();
        cpus.sort_unstable();
        if cpus.is_empty() {
            return Err(Error::invalid("the list of CPUs is empty"));
        }
        if let Some(pair) = cpus.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Error::invalid(format!("CPU {} is named twice", pair[0])));
        }
        let usable = Trial::on(&cpus)?.map_or(Vec::new(), |trial| trial.cpus);
        if let Some(cpu) = cpus.iter().find(|&cpu| !usable.contains(cpu)) {
            return Err(Error::invalid(format!(
                "CPU {cpu} does not exist, is offline, or is closed to this process"
            )));
        }
        Ok(Self { cpus, callers: cpus_of(CALLER), origin: Origin::Named })
    }
}

/// What a thread is allowed, by its mask and by the process's control groups.
struct Trial {
    cpus: Vec<usize>,
    busy: usize,
}

impl Trial {
    fn here() -> Self {
        let busy = std::thread::available_parallelism().map_or(1, usize::from);
        Self { cpus: cpus_of(CALLER), busy }
    }

    /// Asks for `cpus` on a passing thread, so that the caller stays where it is.
    fn on(cpus: &[usize]) -> Result<Option<Self>> {
        let mask = Mask::new(cpus);
        let thread = spawn("multishift".into(), move || mask.confine_caller().then(Self::here))?;
        Ok(thread.join().ok().flatten())
    }
}

pub(super) fn spawn<T: Send + 'static>(
    name: String,
    body: impl FnOnce() -> T + Send + 'static,
) -> Result<std::thread::JoinHandle<T>> {
    let thread = std::thread::Builder::new().name(name).spawn(body);
    thread.map_err(|e| Error::new(ErrorKind::Io, format!("cannot start a thread: {e}")))
}
