//! The processes that `mpirun` or `srun` has started together.

#[cfg_attr(feature = "mpi", path = "launch/with_mpi.rs")]
#[cfg_attr(not(feature = "mpi"), path = "launch/without_mpi.rs")]
mod world;

pub use world::run;

/// What a launcher tells each process: its number, and if it can, how many there are.
const VARIABLES: [(&str, &str); 6] = [
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    // A batch script has SLURM_NTASKS too, but only what `srun` starts has a step.
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
    ("PALS_RANKID", "PALS_LOCAL_SIZE"),
    ("PMIX_RANK", "PMIX_SIZE"),
];

const ALONE: &str = "with --ranks 1,1,1,1 each process runs a job of its own";

/// One of several processes.
#[derive(Clone, Copy)]
pub struct Launch {
    rank: usize,
    /// The least number of processes that there can be.
    count: usize,
}

impl Launch {
    /// There is none if no launcher shows, or if it has started this process alone.
    pub fn find() -> Option<Self> {
        let number = |name| std::env::var(name).ok()?.parse::<usize>().ok();
        let (rank, count) = VARIABLES.into_iter().find_map(|(rank, size)| {
            let (own, count) = (number(rank)?, number(size));
            match rank {
                "SLURM_PROCID" => Some((own, Some(count?))),
                "PALS_RANKID" => Some((own, count.filter(|&count| count > 1))),
                _ => Some((own, count)),
            }
        })?;
        (count != Some(1)).then_some(Self { rank, count: count.unwrap_or(1).max(rank + 1) })
    }
}
