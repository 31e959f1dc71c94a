//! How the ranks on a node share out the cores that several of them may use.

use std::collections::BTreeMap;

use super::grant::{Grant, Origin};
use super::pinning::MAX_CPUS;
use crate::ranks::Ranks;

/// The CPUs that one number carries between ranks.
const BITS: usize = 32;

/// The CPUs of each rank on this node, in the order of the ranks.
pub(super) fn claims(ranks: &Ranks, grant: &Grant) -> Vec<Vec<usize>> {
    let mut words = vec![0.0; MAX_CPUS.div_ceil(BITS)];
    grant.cpus.iter().for_each(|cpu| words[cpu / BITS] += f64::from(1_u32 << (cpu % BITS)));
    let cpus = |words: Vec<f64>| {
        (0..MAX_CPUS).filter(|cpu| words[cpu / BITS] as u32 >> (cpu % BITS) & 1 == 1).collect()
    };
    ranks.gather_on_node(&words).into_iter().map(cpus).collect()
}

/// What is left of a grant for the rank with `claims[own]`. Cores that the same ranks claim are cut
/// into a run for each. A rank that gets none keeps its CPUs, for a single thread.
pub(super) fn share(
    grant: &Grant,
    cores: &[Vec<usize>],
    claims: &[Vec<usize>],
    own: usize,
) -> Grant {
    let mut contested = BTreeMap::<Vec<usize>, Vec<&[usize]>>::new();
    for core in cores {
        let wants = |&rank: &usize| core.iter().any(|cpu| claims[rank].contains(cpu));
        contested.entry((0..claims.len()).filter(wants).collect()).or_default().push(core);
    }
    let run = |(rivals, cores): (&Vec<usize>, &Vec<&[usize]>)| {
        let place = rivals.partition_point(|&rank| rank < own);
        let [start, end] = [place, place + 1].map(|place| cores.len() * place / rivals.len());
        cores[start..end].concat()
    };
    let mut cpus: Vec<_> = contested.iter().flat_map(run).collect();
    cpus.sort_unstable();
    let origin = match grant.origin {
        // A quota of time is the whole job's, and so is a machine that does not name its CPUs.
        Origin::Found { busy } if busy < grant.cpus.len() || grant.cpus.is_empty() => {
            Origin::Found { busy: (busy / claims.len()).max(1) }
        }
        origin => origin,
    };
    if cpus.is_empty() && !cores.is_empty() {
        return Grant { origin: Origin::Crowded, ..grant.clone() };
    }
    Grant { cpus, callers: grant.callers.clone(), origin }
}

#[cfg(test)]
mod tests {
    use super::super::placement::default_threads;
    use super::super::topology::tests::large_node;
    use super::*;
    use crate::ranks::threads::on_ranks;

    /// The CPUs and the threads of ranks that are started on these CPUs of a node with 64 cores.
    fn shares(masks: &[Vec<usize>], quota: usize) -> Vec<(Vec<usize>, usize)> {
        on_ranks(masks.len(), |ranks| {
            let cpus = masks[ranks.rank()].clone();
            let origin = Origin::Found { busy: quota.min(cpus.len()) };
            let grant = Grant { callers: cpus.clone(), cpus, origin };
            let cores = large_node(&grant.cpus).cores(&[]);
            let own = share(&grant, &cores, &claims(&ranks, &grant), ranks.rank());
            (own.cpus.clone(), default_threads(&own, &large_node(&own.cpus)))
        })
    }

    #[test]
    fn no_core_goes_to_two_ranks_unless_there_are_too_few() {
        let all: Vec<_> = (0..128).collect();
        let threads =
            |masks: &[_], quota| shares(masks, quota).iter().map(|s| s.1).collect::<Vec<_>>();
        let unbound = shares(&vec![all.clone(); 2], 128);
        assert_eq!(unbound[0], ((0..128).step_by(2).collect(), 32));
        assert_eq!(unbound[1], ((1..128).step_by(2).collect(), 32));
        assert_eq!(threads(&vec![all.clone(); 3], 128), [21, 21, 22]);
        assert_eq!(threads(&vec![all; 3], 6), [2; 3]);
        assert_eq!(threads(&[vec![0, 1, 2], vec![3, 4]], 128), [3, 2]);
        assert_eq!(threads(&[vec![0, 1, 2, 3], vec![2, 3, 4]], 128), [3, 2]);
        assert_eq!(threads(&vec![vec![0, 1]; 5], 128), [1; 5]);
    }
}
