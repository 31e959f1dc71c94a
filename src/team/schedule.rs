//! The order in which a team takes several stages of a stencil through memory in one pass.
//!
//! A stage may run on a cell once the stage before it has run on that cell and on its neighbours.
//! Each thread follows a path through a compact block of cells, and runs an earlier stage on a cell
//! only just before a later one needs it, so all stages find the cell's data in cache. What needs
//! another thread's cells is left for the next phase, in which the borders between blocks have moved.
//!
//! On a rank's surface, a hop must also wait for its halo. So for each hop the surface is brought
//! just that far, and while its halo travels, a share of the interior is done.

use std::ops::Range;

use super::Team;
use super::blocks::Blocks;

/// The directions in which a stage reads the neighbours of a cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Axes {
    All,
    Space,
    Time,
}

impl Axes {
    pub const EACH: [Self; 3] = [Self::All, Self::Space, Self::Time];

    #[inline(always)]
    pub fn range(self) -> Range<usize> {
        match self {
            Self::All => 0..4,
            Self::Space => 0..3,
            Self::Time => 3..4,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stage {
    /// It reads no neighbour, and comes first.
    Local,
    /// The hop with this number. If it comes in two stages, that in time is the last.
    Hop(usize, Axes),
}

impl Stage {
    fn axes(self) -> Axes {
        if let Self::Hop(_, axes) = self { axes } else { Axes::All }
    }

    /// The hop that this stage completes, and whose halo it needs.
    pub fn completes(self) -> Option<usize> {
        match self {
            Self::Hop(hop, Axes::All | Axes::Time) => Some(hop),
            _ => None,
        }
    }
}

/// Cells of work, and who reads whom.
pub(crate) trait Graph {
    fn cells(&self) -> usize;
    /// The cells that a stage reads to work on `cell`, itself included. The relation is symmetric.
    fn reads(&self, cell: usize, axes: Axes) -> &[u32];
    /// A thread finishes its cells of one column before it starts on the next.
    fn column(&self, cell: usize) -> usize;
    /// Coordinates, the slowest first. The cells are numbered in their order.
    fn position(&self, cell: usize) -> [usize; 3];
    /// Whether a hop onto it needs another rank's sites.
    fn is_surface(&self, cell: usize) -> bool;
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

/// Work that needs no halo but those that have come: for each phase and thread, the tasks in order.
#[derive(Default)]
pub(crate) struct Leg(Vec<Vec<Vec<Task>>>);

impl Leg {
    /// Calls `work` with every task, and with those that the same thread takes after it.
    pub fn run(&self, team: &Team, work: &(dyn Fn(Task, &[Task]) + Sync)) {
        for phase in &self.0 {
            team.run(&|part| {
                let tasks = &phase[part];
                (0..tasks.len()).for_each(|index| work(tasks[index], &tasks[index + 1..]));
            });
        }
    }
}

/// The work around the exchange of one hop's halo.
pub(crate) struct Crossing {
    /// Makes the hop's input on the surface.
    pub before: Leg,
    /// Reads no halo.
    pub meanwhile: Leg,
}

pub(crate) struct Schedule {
    pub stages: Vec<Stage>,
    /// One for each hop, or none if the rank has no surface.
    pub crossings: Vec<Crossing>,
    pub rest: Leg,
}

impl Schedule {
    pub fn new(graph: &impl Graph, stages: Vec<Stage>, threads: usize) -> Self {
        let (cells, count) = (graph.cells(), stages.len());
        let mut planner = Planner { graph, stages: &stages, threads, done: vec![0; cells] };
        let (surface, mut interior): (Vec<_>, Vec<_>) =
            (0..cells).partition(|&cell| graph.is_surface(cell));
        interior.sort_by_key(|&cell| graph.column(cell));
        let halos: Vec<_> =
            (0..count).filter(|&stage| stages[stage].completes().is_some()).collect();

        let cross = |(hop, &stage): (usize, &usize)| {
            let before = planner.leg(surface.iter().map(|&cell| (cell, stage)));
            let limits: Vec<_> =
                (0..cells).map(|cell| if graph.is_surface(cell) { stage } else { count }).collect();
            let possible = planner.reach(std::slice::from_ref(&interior), &limits);
            let share = &interior[..interior.len() * (hop + 1) / halos.len()];
            Crossing {
                before,
                meanwhile: planner.leg(share.iter().map(|&cell| (cell, possible[cell]))),
            }
        };
        let crossings =
            halos.iter().enumerate().filter(|_| !surface.is_empty()).map(cross).collect();
        let rest = planner.leg((0..cells).map(|cell| (cell, count)));
        Self { stages, crossings, rest }
    }
}

struct Planner<'a, G> {
    graph: &'a G,
    stages: &'a [Stage],
    threads: usize,
    /// For each cell, the number of stages that have run on it.
    done: Vec<usize>,
}

impl<'a, G: Graph> Planner<'a, G> {
    fn reads(&self, cell: usize, stage: usize) -> &'a [u32] {
        self.graph.reads(cell, self.stages[stage].axes())
    }

    /// The stages that each cell must have had for some cells to have had the stages given.
    fn needs(&self, goals: impl Iterator<Item = (usize, usize)>) -> Vec<usize> {
        let mut needs = vec![0; self.done.len()];
        goals.for_each(|(cell, stages)| needs[cell] = stages);
        for level in (2..=needs.iter().copied().max().unwrap_or(0)).rev() {
            for cell in 0..needs.len() {
                if needs[cell] >= level {
                    for &other in self.reads(cell, level - 1) {
                        needs[other as usize] = needs[other as usize].max(level - 1);
                    }
                }
            }
        }
        needs
    }

    /// The phases that bring some cells to the stages given.
    fn leg(&mut self, goals: impl Iterator<Item = (usize, usize)>) -> Leg {
        let (graph, needs) = (self.graph, self.needs(goals));
        let active: Vec<_> =
            (0..needs.len()).filter(|&cell| self.done[cell] < needs[cell]).collect();
        let blocks = Blocks::new(graph, &active, self.threads);
        let mut phases = Vec::new();
        while active.iter().any(|&cell| self.done[cell] < needs[cell]) {
            let mut paths = blocks.of_phase(phases.len());
            let reach = self.reach(&paths, &needs);
            let walk = |path: &mut Vec<usize>| {
                path.sort_by_key(|&cell| graph.column(cell));
                let mut tasks = Vec::new();
                path.iter().for_each(|&cell| self.demand(cell, reach[cell], &mut tasks));
                tasks
            };
            phases.push(paths.iter_mut().map(walk).collect());
        }
        Leg(phases)
    }

    /// How many stages each cell can have had when each thread has done all it can on its own.
    fn reach(&self, blocks: &[Vec<usize>], needs: &[usize]) -> Vec<usize> {
        let (mut reach, mut owners) = (self.done.clone(), vec![usize::MAX; needs.len()]);
        for (owner, block) in blocks.iter().enumerate() {
            block.iter().for_each(|&cell| owners[cell] = owner);
        }
        for stage in 0..needs.iter().copied().max().unwrap_or(0) {
            for &cell in blocks.iter().flatten() {
                let seen = |other: usize| {
                    if owners[other] == owners[cell] { reach[other] } else { self.done[other] }
                };
                let fed =
                    || self.reads(cell, stage).iter().all(|&other| seen(other as usize) >= stage);
                if reach[cell] == stage && stage < needs[cell] && fed() {
                    reach[cell] += 1;
                }
            }
        }
        reach
    }

    /// Lists the first `stages` stages on `cell`, after whatever they need.
    fn demand(&mut self, cell: usize, stages: usize, tasks: &mut Vec<Task>) {
        if self.done[cell] < stages {
            for &other in self.reads(cell, stages - 1) {
                self.demand(other as usize, stages - 1, tasks);
            }
            tasks.push(Task { stage: stages as u32 - 1, cell: cell as u32 });
            self.done[cell] = stages;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    struct Torus {
        extents: [usize; 3],
        reads: Vec<Vec<u32>>,
        /// The direction that is split among ranks.
        split: Option<usize>,
    }

    impl Graph for Torus {
        fn cells(&self) -> usize {
            self.reads.len()
        }

        fn reads(&self, cell: usize, axes: Axes) -> &[u32] {
            &self.reads[cell][[0..7, 2..7, 0..3][axes as usize].clone()]
        }

        fn column(&self, cell: usize) -> usize {
            self.position(cell)[1] / 2
        }

        fn position(&self, cell: usize) -> [usize; 3] {
            let [_, nz, ny] = self.extents;
            [cell / ny / nz, cell / ny % nz, cell % ny]
        }

        fn is_surface(&self, cell: usize) -> bool {
            self.split.is_some_and(|axis| {
                [0, self.extents[axis] - 1].contains(&self.position(cell)[axis])
            })
        }
    }

    fn torus(extents: [usize; 3], split: Option<usize>) -> Torus {
        let mut torus = Torus { extents, reads: Vec::new(), split };
        let next = |cell: usize, hop: usize| {
            let (mut at, extent) = (torus.position(cell), extents[hop / 2]);
            at[hop / 2] = (at[hop / 2] + [1, extent - 1][hop % 2]) % extent;
            ((at[0] * extents[1] + at[1]) * extents[2] + at[2]) as u32
        };
        let reads = |cell| {
            let mut reads: Vec<_> = (0..6).map(|hop| next(cell, hop)).collect();
            reads.insert(2, cell as u32);
            reads
        };
        torus.reads = (0..extents.iter().product()).map(reads).collect();
        torus
    }

    /// A local stage and some hops.
    fn chain(hops: usize) -> Vec<Stage> {
        [Stage::Local].into_iter().chain((0..hops).map(|hop| Stage::Hop(hop, Axes::All))).collect()
    }

    /// Runs a leg on `done`, where the surface may complete only the hop that has its halo.
    fn replay(graph: &Torus, stages: &[Stage], leg: &Leg, done: &mut [u32], halo: Option<usize>) {
        for phase in &leg.0 {
            let before = done.to_vec();
            for tasks in phase {
                let mut seen = before.clone();
                for &Task { stage, cell } in tasks {
                    let cell = cell as usize;
                    let kind = stages[stage as usize];
                    assert!(
                        graph.reads(cell, kind.axes()).iter().all(|&c| seen[c as usize] >= stage)
                    );
                    assert!(!graph.is_surface(cell) || [None, halo].contains(&kind.completes()));
                    assert_eq!(done[cell], stage);
                    seen[cell] += 1;
                    done[cell] += 1;
                }
            }
        }
    }

    #[test]
    fn no_task_can_overtake_what_it_reads_or_its_halo() {
        for (extents, hops, threads) in [
            ([1, 1, 1], 2, 4),
            ([8, 4, 1], 1, 1),
            ([32, 6, 2], 4, 2),
            ([7, 5, 3], 3, 3),
            ([4, 3, 4], 8, 16),
        ] {
            let mut parted = chain(hops - 1);
            parted.extend([Axes::Space, Axes::Time].map(|axes| Stage::Hop(hops - 1, axes)));
            for (split, stages) in [None, Some(0), Some(1)]
                .into_iter()
                .flat_map(|split| [(split, chain(hops)), (split, parted.clone())])
            {
                let graph = torus(extents, split);
                let (schedule, mut done) =
                    (Schedule::new(&graph, stages.clone(), threads), vec![0; graph.cells()]);
                for (hop, Crossing { before, meanwhile }) in schedule.crossings.iter().enumerate() {
                    replay(&graph, &stages, before, &mut done, hop.checked_sub(1));
                    let mut surface = (0..done.len()).filter(|&cell| graph.is_surface(cell));
                    assert!(
                        surface.all(|cell| stages[done[cell] as usize].completes() == Some(hop))
                    );
                    replay(&graph, &stages, meanwhile, &mut done, None);
                }
                replay(&graph, &stages, &schedule.rest, &mut done, Some(hops - 1));
                assert_eq!(done, vec![stages.len() as u32; graph.cells()]);
            }
        }
    }

    #[test]
    fn every_halo_travels_while_a_share_of_the_interior_is_done() {
        let graph = torus([32, 32, 2], Some(0));
        for crossing in Schedule::new(&graph, chain(4), 2).crossings {
            let tasks: usize = crossing.meanwhile.0.iter().flatten().map(Vec::len).sum();
            assert!(tasks > 5 * graph.cells() / 10, "{tasks}");
        }
    }

    /// The phases, the visits to a cell, and the time over that of a perfect balance.
    fn cost(extents: [usize; 3], threads: usize) -> (usize, f64, f64) {
        let graph = torus(extents, None);
        let (Leg(phases), cells) =
            (Schedule::new(&graph, chain(4), threads).rest, graph.cells() as f64);
        let visited =
            |tasks: &Vec<Task>| tasks.iter().map(|task| task.cell).collect::<HashSet<_>>().len();
        let longest = |phase: &Vec<Vec<Task>>| phase.iter().map(Vec::len).max().unwrap();
        let (visits, time): (usize, usize) =
            (phases.iter().flatten().map(visited).sum(), phases.iter().map(longest).sum());
        (phases.len(), visits as f64 / cells, (time * threads) as f64 / (5.0 * cells))
    }

    #[test]
    fn a_large_team_stays_balanced_and_takes_several_stages_in_each_visit() {
        assert_eq!(cost([32, 6, 2], 2).0, 2);
        // Slabs of time slices would visit each cell five times, once for each stage.
        for (extents, threads, most) in [([64, 32, 16], 32, 2.7), ([128, 32, 32], 128, 3.4)] {
            let (_, visits, time) = cost(extents, threads);
            assert!(visits < most && time < 1.01, "{visits} {time}");
        }
    }
}
