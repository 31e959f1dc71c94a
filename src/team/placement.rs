//! How many threads a team has, and where each runs.

use super::grant::{Grant, Origin};
use super::topology::Topology;

/// Where a team's threads run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Placement {
    /// Thread k stays on the k-th of these CPUs.
    Pinned(Vec<usize>),
    /// The system moves the threads among these CPUs, or where it likes if there are none.
    Roaming(Vec<usize>),
}

/// One thread for each CPU that was named, or else for each core that the quota can keep busy.
pub(super) fn default_threads(grant: &Grant, topology: &Topology) -> usize {
    match (grant.origin, topology.cores(&[]).len()) {
        (Origin::Named, _) => grant.cpus.len(),
        (Origin::Crowded, _) => 1,
        (Origin::Found { busy }, 0) => busy,
        (Origin::Found { busy }, cores) => busy.min(cores),
    }
}

impl Placement {
    /// Pins the threads if each can have a CPU, and those are known to be the team's.
    ///
    /// A team with fewer threads than the cores that were found is left to the system. Two of them,
    /// each pinned from the first core on, would share those cores and leave the rest idle.
    pub fn choose(grant: &Grant, topology: &Topology, threads: usize) -> Self {
        let cores = topology.cores(&grant.callers);
        let least = match grant.origin {
            Origin::Named => 1,
            Origin::Crowded => usize::MAX,
            Origin::Found { .. } => cores.len().max(2),
        };
        if !(least..=grant.cpus.len()).contains(&threads) {
            return Self::Roaming(grant.cpus.clone());
        }
        // Every core gets a thread before any gets another, and a last round is spread evenly.
        let (mut taken, mut left) = (vec![0; cores.len()], threads);
        while left > 0 {
            let free: Vec<_> = (0..cores.len()).filter(|&c| taken[c] < cores[c].len()).collect();
            let round = left.min(free.len());
            (0..round).for_each(|k| taken[free[k * free.len() / round]] += 1);
            left -= round;
        }
        let cpus = cores.iter().zip(taken).flat_map(|(core, count)| &core[..count]);
        Self::Pinned(cpus.copied().collect())
    }

    pub fn cpus(&self) -> &[usize] {
        let (Self::Pinned(cpus) | Self::Roaming(cpus)) = self;
        cpus
    }

    pub fn cpus_of(&self, thread: usize) -> &[usize] {
        match self {
            Self::Pinned(cpus) => &cpus[thread..=thread],
            Self::Roaming(cpus) => cpus,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::topology::tests::large_node;
    use super::*;

    fn found(cpus: &[usize], busy: usize) -> Grant {
        Grant { cpus: cpus.to_vec(), callers: cpus.to_vec(), origin: Origin::Found { busy } }
    }

    #[test]
    fn a_large_node_gets_a_thread_a_core_in_the_order_of_its_caches() {
        let all: Vec<_> = (0..128).collect();
        let (grant, topology) = (found(&all, 128), large_node(&all));
        let place = |threads| Placement::choose(&grant, &topology, threads);
        assert_eq!(default_threads(&grant, &topology), 64);
        assert_eq!(default_threads(&found(&all, 6), &topology), 6);

        let by_node: Vec<_> = (0..64).step_by(2).chain((1..64).step_by(2)).collect();
        let with_siblings = by_node.iter().flat_map(|&core| [core, core + 64]).collect();
        assert_eq!(place(64), Placement::Pinned(by_node));
        assert_eq!(place(128), Placement::Pinned(with_siblings));
        assert_eq!(place(96).cpus()[..6], [0, 64, 2, 4, 68, 6]);
        for threads in [1, 63, 129] {
            assert_eq!(place(threads), Placement::Roaming(all.clone()));
        }
    }

    #[test]
    fn a_bound_caller_keeps_its_cpu_and_its_neighbours_follow() {
        let cpus = [0, 1, 3, 17, 19, 83];
        let grant = Grant { callers: vec![83], ..found(&cpus, 6) };
        let placement = Placement::choose(&grant, &large_node(&cpus), 5);
        assert_eq!(placement, Placement::Pinned(vec![83, 17, 1, 3, 0]));
    }

    #[test]
    fn a_rank_on_one_core_has_one_thread() {
        assert_eq!(default_threads(&found(&[5, 69], 2), &large_node(&[5, 69])), 1);
    }

    #[test]
    fn any_team_that_fits_the_named_cpus_is_pinned() {
        let cpus = [0, 1, 2, 3, 64];
        let (grant, topology) =
            (Grant { origin: Origin::Named, ..found(&cpus, 1) }, large_node(&cpus));
        assert_eq!(default_threads(&grant, &topology), 5);
        assert_eq!(Placement::choose(&grant, &topology, 2), Placement::Pinned(vec![0, 1]));
        assert_eq!(Placement::choose(&grant, &topology, 6), Placement::Roaming(cpus.to_vec()));
    }
}
