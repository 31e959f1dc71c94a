//! The command under a launcher of ranks. `tools/mpi.sh` has the checks that need MPI.

use crate::harness::Folder;

#[test]
#[cfg(not(feature = "mpi"))]
fn a_build_without_mpi_does_not_run_several_copies() {
    use crate::harness::Run;

    let folder = Folder::new();
    for [rank, size] in [
        ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
        ["PMI_RANK", "PMI_SIZE"],
        ["SLURM_PROCID", "SLURM_STEP_NUM_TASKS"],
    ] {
        let run = |line, count| Run::of(folder.command(line).env(rank, "0").env(size, count));
        run("info g", "4").expect(2).says("built without MPI");
        run("info g --ranks 1,1,1,1", "4").expect(0);
        run("info g", "1").expect(0);
    }
    // A batch script, which `srun` has not started.
    Run::of(folder.command("info g").env("SLURM_PROCID", "0").env("SLURM_NTASKS", "4")).expect(0);
}

#[test]
fn a_rank_grid_needs_a_launcher() {
    let folder = Folder::new();
    folder.run("info g --ranks 1,1,1,2").expect(2).says("mpirun");
    folder.run("info g --ranks 2").expect(2).says("x, y, z and t");
    assert_eq!(folder.json("info g")["ranks"], 1);
}
