//! The order in which a team takes several stages of a stencil through memory in one pass.
//!
//! A stage may run on a cell once the stage before it has run on that cell and on its neighbours.
//! Each thread follows a path through its own cells, and runs an earlier stage on a cell only just
//! before a later one needs it, so all stages find the cell's data in cache. What needs another
//! thread's cells is left for the next phase, in which the borders between threads have moved.

use super::Team;

/// Cells of work, and who reads whom.
pub(crate) trait Graph {
    fn cells(&self) -> usize;
    /// The cells that a stage reads to work on `cell`, itself included. The relation is symmetric.
    fn reads(&self, cell: usize) -> &[u32];
    /// A thread finishes its cells of one column before it starts on the next.
    fn column(&self, cell: usize) -> usize;
}

/// One stage on one cell.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Task {
    stage: u32,
    cell: u32,
}

impl Task {
    pub fn stage(self) -> usize {
        self.stage as usize
    }

    pub fn cell(self) -> usize {
        self.cell as usize
    }
}

/// For each phase and each thread, the tasks in order.
pub(crate) struct Schedule {
    phases: Vec<Vec<Vec<Task>>>,
}

impl Schedule {
    pub fn new(graph: &impl Graph, stages: usize, threads: usize) -> Self {
        let cells = graph.cells();
        // For each cell, the number of stages that have run on it.
        let mut done = vec![0; cells];
        let mut phases = Vec::new();
        while done.iter().any(|&count| count < stages) {
            let start = phases.len() % 2 * (cells / threads / 2);
            let before = done.clone();
            let phase = (0..threads).map(|part| {
                let run = cells * part / threads..cells * (part + 1) / threads;
                let mut path: Vec<usize> = run.map(|i| (start + i) % cells).collect();
                path.sort_by_key(|&cell| graph.column(cell));
                let reach = reach(graph, stages, &path, &before);
                let mut tasks = Vec::new();
                for cell in path {
                    demand(graph, cell, reach[cell], &mut done, &mut tasks);
                }
                tasks
            });
            phases.push(phase.collect());
        }
        Self { phases }
    }

    /// Calls `work` with every task, and with those that the same thread takes after it.
    pub fn run(&self, team: &Team, work: &(dyn Fn(Task, &[Task]) + Sync)) {
        for phase in &self.phases {
            team.run(&|part| {
                let tasks = &phase[part];
                (0..tasks.len()).for_each(|index| work(tasks[index], &tasks[index + 1..]));
            });
        }
    }
}

/// How many stages each cell can have had when one thread has done all it can on `own` alone.
fn reach(graph: &impl Graph, stages: usize, own: &[usize], done: &[usize]) -> Vec<usize> {
    let mut reach = done.to_vec();
    for stage in 0..stages {
        for &cell in own {
            let fed = graph.reads(cell).iter().all(|&other| reach[other as usize] >= stage);
            if reach[cell] == stage && fed {
                reach[cell] += 1;
            }
        }
    }
    reach
}

/// Lists the first `stages` stages on `cell`, after whatever they need.
fn demand(
    graph: &impl Graph,
    cell: usize,
    stages: usize,
    done: &mut [usize],
    tasks: &mut Vec<Task>,
) {
    if done[cell] < stages {
        for &other in graph.reads(cell) {
            demand(graph, other as usize, stages - 1, done, tasks);
        }
        tasks.push(Task { stage: stages as u32 - 1, cell: cell as u32 });
        done[cell] = stages;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Torus(usize, Vec<[u32; 5]>);

    impl Graph for Torus {
        fn cells(&self) -> usize {
            self.1.len()
        }

        fn reads(&self, cell: usize) -> &[u32] {
            &self.1[cell]
        }

        fn column(&self, cell: usize) -> usize {
            cell % self.0 / 2
        }
    }

    fn torus(nz: usize, nt: usize) -> Torus {
        let at = |z: usize, t: usize| (t % nt * nz + z % nz) as u32;
        let reads =
            |(z, t)| [at(z, t), at(z + 1, t), at(z + nz - 1, t), at(z, t + 1), at(z, t + nt - 1)];
        Torus(nz, (0..nz * nt).map(|cell| reads((cell % nz, cell / nz))).collect())
    }

    #[test]
    fn no_task_can_overtake_what_it_reads() {
        for (nz, nt, stages, threads) in
            [(1, 1, 3, 4), (4, 8, 2, 1), (6, 32, 5, 2), (5, 7, 4, 3), (3, 4, 9, 16)]
        {
            let graph = torus(nz, nt);
            let mut done = vec![0; nz * nt];
            for phase in Schedule::new(&graph, stages, threads).phases {
                let before = done.clone();
                for tasks in phase {
                    let mut seen = before.clone();
                    for Task { stage, cell } in tasks {
                        let cell = cell as usize;
                        assert!(graph.reads(cell).iter().all(|&c| seen[c as usize] >= stage));
                        assert_eq!(done[cell], stage);
                        seen[cell] += 1;
                        done[cell] += 1;
                    }
                }
            }
            assert_eq!(done, vec![stages as u32; nz * nt]);
        }
    }

    #[test]
    fn thick_slabs_need_two_phases() {
        assert_eq!(Schedule::new(&torus(6, 32), 5, 2).phases.len(), 2);
    }
}
