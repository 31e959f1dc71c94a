//! The caller's choice of threads and instruction set.

use std::path::Path;
use std::sync::Arc;

use super::grant::{Grant, Origin};
use super::pinning::MAX_CPUS;
use super::placement::{Placement, default_threads};
use super::topology::{SYSTEM, Topology};
use super::{CacheShare, Team, sharing};
use crate::error::{Error, Result};
use crate::ranks::Ranks;
use crate::simd::{Backend, Simd};

const MAX_THREADS: usize = 1024;

/// A team of threads and an instruction set, on which fields live and solves run.
///
/// Clones share the threads and take turns on them. For solves that run at the same time, build
/// an engine for each. The threads end with the last clone. In the child of a `fork`, the
/// calling thread does all the work.
#[derive(Clone)]
pub struct Engine {
    team: Arc<Team>,
    topology: Arc<Topology>,
    backend: Backend,
    ranks: Ranks,
}

impl Engine {
    /// One pinned thread on each physical core of the process, and the widest instruction set.
    pub fn new() -> Result<Self> {
        Self::builder().build()
    }

    /// Starts from the choices of [`Engine::new`].
    pub fn builder() -> EngineBuilder {
        EngineBuilder {
            threads: None,
            cpus: None,
            pinning: true,
            simd: Simd::Auto,
            ranks: Ranks::default(),
        }
    }

    /// The number of threads, the calling one included.
    pub fn threads(&self) -> usize {
        self.team.size()
    }

    /// Whether each thread has a CPU of its own: see [`EngineBuilder::pinning`].
    pub fn pinned(&self) -> bool {
        matches!(self.team.placement(), Placement::Pinned(_))
    }

    /// The CPU of each thread, the caller's first, or if they are not pinned, all that they share.
    ///
    /// The numbers are those of Linux. Elsewhere the list is empty.
    pub fn cpus(&self) -> &[usize] {
        self.team.placement().cpus()
    }

    /// The instruction set, never [`Simd::Auto`].
    pub fn simd(&self) -> Simd {
        self.backend.simd()
    }

    /// The same threads, as one of several processes. Every lattice is then split among those.
    ///
    /// It is for threads that the host has placed. [`EngineBuilder::ranks`] also shares out cores.
    #[must_use]
    pub fn with_ranks(self, ranks: Ranks) -> Self {
        Self { ranks, ..self }
    }

    /// The processes that share its lattices.
    pub fn ranks(&self) -> &Ranks {
        &self.ranks
    }

    /// The calling thread alone, for the functions that take no engine.
    pub(crate) fn alone() -> Result<Self> {
        Self::builder().threads(1).pinning(false).build()
    }

    pub(crate) fn team(&self) -> &Team {
        &self.team
    }

    pub(crate) fn backend(&self) -> Backend {
        self.backend
    }

    /// What each thread may count on. It depends on the machine and on the number of threads, so no
    /// bit of a result may depend on it.
    pub(crate) fn cache_share(&self) -> CacheShare {
        self.topology.share(self.threads())
    }

    /// For each known level from L1 out, the most bytes that the threads can keep in it together.
    pub(crate) fn cache_capacities(&self) -> Vec<usize> {
        self.topology.capacities(self.threads())
    }

    /// An unpinned engine on any back end, emulated ones included.
    #[cfg(test)]
    pub(crate) fn on(backend: Backend, threads: usize) -> Self {
        Self { backend, ..Self::builder().threads(threads).pinning(false).build().unwrap() }
    }
}

impl std::fmt::Debug for Engine {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Engine")
            .field("threads", &self.threads())
            .field("pinned", &self.pinned())
            .field("cpus", &self.cpus())
            .field("simd", &self.simd())
            .finish()
    }
}

/// The settings of an [`Engine`].
#[derive(Clone, Debug)]
#[must_use]
pub struct EngineBuilder {
    threads: Option<usize>,
    cpus: Option<Vec<usize>>,
    pinning: bool,
    simd: Simd,
    ranks: Ranks,
}

impl EngineBuilder {
    /// The number of threads, from 1 to 1024, the calling one included. Results do not depend on it.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// The CPUs to run on, by Linux's numbers and in any order, in place of those that are found.
    ///
    /// By default each gets a thread. They may lie outside the calling thread's own set.
    pub fn cpus(mut self, cpus: impl IntoIterator<Item = usize>) -> Self {
        // A longer list holds a CPU that no machine has, or one twice, and is refused for that.
        self.cpus = Some(cpus.into_iter().take(MAX_CPUS + 1).collect());
        self
    }

    /// Whether to pin the threads to CPUs. On by default.
    ///
    /// Unless its CPUs are named, a team is pinned only if it has a thread on every core: a smaller
    /// one cannot know which cores other jobs have taken. One with more threads than CPUs never is.
    /// The calling thread is pinned only while it solves with a [`Dirac`](crate::Dirac) operator.
    pub fn pinning(mut self, pinning: bool) -> Self {
        self.pinning = pinning;
        self
    }

    /// The instruction set.
    pub fn simd(mut self, simd: Simd) -> Self {
        self.simd = simd;
        self
    }

    /// The processes among which every lattice is split. All of them must build their engines.
    ///
    /// Cores that several ranks on a node may use are shared out among them.
    pub fn ranks(mut self, ranks: Ranks) -> Self {
        self.ranks = ranks;
        self
    }

    /// Starts the threads. Fails if the CPU lacks the instruction set, or a named CPU cannot be used.
    pub fn build(self) -> Result<Engine> {
        let grant =
            self.ranks.agree(self.cpus.as_deref().map_or_else(Grant::find, Grant::named))?;
        self.ranks.agree(self.start(self.share_of(grant)))
    }

    /// This rank's share of the CPUs, unless it asks for more threads than that has.
    fn share_of(&self, grant: Grant) -> Grant {
        if self.ranks.on_node() == 1 {
            return grant;
        }
        let cores = Topology::read(Path::new(SYSTEM), &grant.cpus).cores(&[]);
        let claims = sharing::claims(&self.ranks, &grant);
        let share = sharing::share(&grant, &cores, &claims, self.ranks.place_on_node());
        if self.threads.is_some_and(|threads| threads > share.cpus.len()) {
            // Others use these CPUs too, so the threads must not be pinned.
            return Grant { origin: Origin::Crowded, ..grant };
        }
        share
    }

    fn start(&self, grant: Grant) -> Result<Engine> {
        let backend = Backend::select(self.simd)?;
        let topology = Topology::read(Path::new(SYSTEM), &grant.cpus);
        let threads =
            self.threads.unwrap_or_else(|| default_threads(&grant, &topology).min(MAX_THREADS));
        if !(1..=MAX_THREADS).contains(&threads) {
            return Err(Error::invalid(format!(
                "the number of threads must be from 1 to {MAX_THREADS}, not {threads}"
            )));
        }
        let placement = if self.pinning {
            Placement::choose(&grant, &topology, threads)
        } else {
            Placement::Roaming(grant.cpus)
        };
        let team = Arc::new(Team::placed(threads, placement)?);
        Ok(Engine { team, topology: Arc::new(topology), backend, ranks: self.ranks.clone() })
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::sync::{Barrier, Mutex};

    use super::super::pinning::{CALLER, Pinned, cpus_of};
    use super::*;

    /// The mask of each thread. The barrier keeps each to one part.
    fn masks(engine: &Engine) -> Vec<Vec<usize>> {
        let (barrier, masks) = (Barrier::new(engine.threads()), Mutex::new(Vec::new()));
        engine.team().run(&|_| {
            barrier.wait();
            masks.lock().unwrap().push(cpus_of(CALLER));
        });
        let mut masks = masks.into_inner().unwrap();
        masks.sort();
        masks
    }

    #[test]
    fn threads_run_where_the_engine_says_and_the_caller_gets_its_cpus_back() {
        let allowed = cpus_of(CALLER);
        let engine = Engine::builder().cpus(allowed.clone()).build().unwrap();
        let pinned = engine.team().pin_caller();
        assert!(engine.pinned());
        assert_eq!(cpus_of(CALLER), engine.cpus()[..1]);
        assert_eq!(masks(&engine).concat(), allowed);
        drop(pinned);
        assert_eq!(cpus_of(CALLER), allowed);
        assert!(Engine::builder().threads(1).build().unwrap().team().pin_caller().is_none());
    }

    #[test]
    fn roaming_workers_do_not_inherit_the_callers_one_cpu() {
        let allowed = cpus_of(CALLER);
        let _bound = Pinned::to(allowed[0]).unwrap();
        assert_eq!(Engine::new().unwrap().threads(), 1);
        let builder = Engine::builder().cpus(allowed.clone()).threads(3).pinning(false);
        let engine = builder.build().unwrap();
        assert!(!engine.pinned() && engine.cpus() == allowed);
        assert_eq!(masks(&engine), [&allowed[..1], &allowed, &allowed]);
    }

    #[test]
    fn bad_lists_of_cpus_are_refused() {
        let own = cpus_of(CALLER)[0];
        for (cpus, words) in [
            (vec![], "empty"),
            (vec![own, own], "twice"),
            (vec![own, 8191], "CPU 8191 does not exist"),
            (vec![usize::MAX], "does not exist"),
        ] {
            let error = Engine::builder().cpus(cpus).build().unwrap_err().to_string();
            assert!(error.contains(words), "{error}");
        }
        assert!(Engine::builder().cpus(0..).build().is_err());
    }
}
