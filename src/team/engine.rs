//! The caller's choice of threads and instruction set.

use std::sync::Arc;

use super::Team;
use crate::error::{Error, Result};
use crate::simd::{Backend, Simd};

const MAX_THREADS: usize = 1024;

/// A team of threads and an instruction set, on which fields live and solves run.
///
/// Clones share the threads and take turns on them. For solves that run at the same time, build
/// an engine for each. The threads end with the last clone.
#[derive(Clone)]
pub struct Engine {
    team: Arc<Team>,
    backend: Backend,
}

impl Engine {
    /// One pinned thread on each core that the process may use, and the widest instruction set.
    pub fn new() -> Result<Self> {
        Self::builder().build()
    }

    /// Starts from the choices of [`Engine::new`].
    pub fn builder() -> EngineBuilder {
        EngineBuilder { threads: None, pinning: true, simd: Simd::Auto }
    }

    /// The number of threads, the calling one included.
    pub fn threads(&self) -> usize {
        self.team.size()
    }

    /// The instruction set, never [`Simd::Auto`].
    pub fn simd(&self) -> Simd {
        self.backend.simd()
    }

    pub(crate) fn team(&self) -> &Team {
        &self.team
    }

    pub(crate) fn backend(&self) -> Backend {
        self.backend
    }

    /// An unpinned engine on any back end, emulated ones included.
    #[cfg(test)]
    pub(crate) fn on(backend: Backend, threads: usize) -> Self {
        Self { team: Arc::new(Team::new(threads, false).unwrap()), backend }
    }
}

impl std::fmt::Debug for Engine {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Engine")
            .field("threads", &self.threads())
            .field("simd", &self.simd())
            .finish()
    }
}

/// The settings of an [`Engine`].
#[derive(Clone, Debug)]
#[must_use]
pub struct EngineBuilder {
    threads: Option<usize>,
    pinning: bool,
    simd: Simd,
}

impl EngineBuilder {
    /// The number of threads, from 1 to 1024, the calling one included. Results do not depend on it.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// Whether to pin the threads to cores. On by default.
    ///
    /// Only a team with one thread for each allowed core is pinned: a smaller one cannot know which
    /// cores other jobs have taken. The calling thread is pinned only while it solves with
    /// a [`Dirac`](crate::Dirac) operator.
    pub fn pinning(mut self, pinning: bool) -> Self {
        self.pinning = pinning;
        self
    }

    /// The instruction set.
    pub fn simd(mut self, simd: Simd) -> Self {
        self.simd = simd;
        self
    }

    /// Starts the threads. Fails if the CPU lacks the instruction set.
    pub fn build(self) -> Result<Engine> {
        let backend = Backend::select(self.simd)?;
        let allowed = || std::thread::available_parallelism().map_or(1, usize::from);
        let threads = self.threads.unwrap_or_else(|| allowed().min(MAX_THREADS));
        if !(1..=MAX_THREADS).contains(&threads) {
            return Err(Error::invalid(format!(
                "the number of threads must be from 1 to {MAX_THREADS}, not {threads}"
            )));
        }
        Ok(Engine { team: Arc::new(Team::new(threads, self.pinning)?), backend })
    }
}
