//! The processes among which a lattice is split. Only a `Network` knows how they talk.

mod agreement;
#[cfg(feature = "mpi")]
mod communicator;
#[cfg(test)]
pub(crate) mod threads;

use std::ops::Range;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use crate::error::{Error, Result};

/// Some bytes of a buffer, and the rank at their other end.
#[derive(Clone, Debug)]
pub(crate) struct Message {
    pub peer: usize,
    /// Tells apart the messages of one exchange between the same two ranks. It is below 256.
    pub tag: usize,
    pub bytes: Range<usize>,
}

/// Messages to and from neighbours, which travel together.
pub(crate) struct Exchange<'a> {
    pub sends: &'a [Message],
    pub outbox: &'a [u8],
    pub receives: &'a [Message],
    pub inbox: &'a mut [u8],
}

/// A way between ranks. Only the thread that calls into the library uses it.
pub(crate) trait Network: Send + Sync + RefUnwindSafe {
    /// Starts all messages, calls `meanwhile`, and waits until all have finished.
    fn exchange(&self, exchange: Exchange, meanwhile: &mut dyn FnMut());
    /// Replaces each number by its sum over all ranks, with the same bits on each.
    fn sum(&self, sums: &mut [f64]);
}

/// The processes that share every lattice of an [`Engine`](crate::Engine). By default there is one.
///
/// With several, all of them must make the same calls in the same order, and each passes the
/// arrays of its own [`Part`](crate::Part). A refusal on one is then the same refusal on all.
#[derive(Clone)]
pub struct Ranks {
    network: Option<Arc<dyn Network>>,
    rank: usize,
    count: usize,
    /// The ranks that share this one's memory and cores, itself included.
    node: Arc<[usize]>,
    grid: Option<[usize; 4]>,
    /// The rank at each place of the grid, with x running fastest, unless it is that place's number.
    order: Option<Arc<[usize]>>,
}

impl Default for Ranks {
    fn default() -> Self {
        Self { network: None, rank: 0, count: 1, node: Arc::new([0]), grid: None, order: None }
    }
}

impl Ranks {
    /// All ranks call it, and those that share a machine give the same number for `node`.
    pub(crate) fn new(network: Arc<dyn Network>, rank: usize, count: usize, node: usize) -> Self {
        let ranks =
            Self { network: (count > 1).then_some(network), rank, count, ..Self::default() };
        let nodes = ranks.gather(node as f64);
        Self { node: (0..count).filter(|&other| nodes[other] == node as f64).collect(), ..ranks }
    }

    /// Fixes the number of ranks along x, y, z and t, which is otherwise chosen for each lattice.
    ///
    /// Ranks are then numbered with x running fastest, as MILC's are, unless each gives its own
    /// `position` in the grid.
    pub fn with_grid(mut self, grid: [usize; 4], position: Option<[usize; 4]>) -> Result<Self> {
        self.same("the rank grid", format_args!("{grid:?} {}", position.is_some()))?;
        let size = grid.iter().fold(1_usize, |size, &count| size.saturating_mul(count));
        if size != self.count {
            let message =
                format!("the rank grid {grid:?} has {size} places for {} ranks", self.count);
            return Err(Error::invalid(message));
        }
        self.order = position.map(|position| self.gather_order(grid, position)).transpose()?;
        self.grid = Some(grid);
        Ok(self)
    }

    fn gather_order(&self, grid: [usize; 4], position: [usize; 4]) -> Result<Arc<[usize]>> {
        let mut claims = vec![0.0; self.count];
        if (0..4).all(|mu| position[mu] < grid[mu]) {
            let place = (0..4).rev().fold(0, |place, mu| place * grid[mu] + position[mu]);
            claims[place] = (self.rank + 1) as f64;
        }
        self.sum(&mut claims);
        // With as many ranks as places, two in one place leave another empty.
        if claims.contains(&0.0) {
            let message = format!("the ranks' positions do not fill the grid {grid:?} once");
            return Err(Error::invalid(message));
        }
        Ok(claims.iter().map(|&claim| claim as usize - 1).collect())
    }

    /// This process's number, from 0.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The number of processes.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Replaces each number by its sum over all ranks, with the same bits on each.
    pub fn sum(&self, sums: &mut [f64]) {
        if let Some(network) = &self.network {
            network.sum(sums);
        }
    }

    pub(crate) fn exchange(&self, exchange: Exchange, meanwhile: &mut dyn FnMut()) {
        match &self.network {
            Some(network) => network.exchange(exchange, meanwhile),
            None => meanwhile(),
        }
    }

    /// Sends numbers to one rank, and takes as many from another.
    pub(crate) fn pass(&self, outbox: &[f64], to: usize, inbox: &mut [f64], from: usize) {
        let message =
            |peer, numbers: &[f64]| [Message { peer, tag: 0, bytes: 0..size_of_val(numbers) }];
        // MPI counts a message's bytes in 31 bits.
        const LONGEST: usize = 1 << 27;
        for (outbox, inbox) in outbox.chunks(LONGEST).zip(inbox.chunks_mut(LONGEST)) {
            let (sends, receives) = (&message(to, outbox), &message(from, inbox));
            let (outbox, inbox) = (bytemuck::cast_slice(outbox), bytemuck::cast_slice_mut(inbox));
            self.exchange(Exchange { sends, outbox, receives, inbox }, &mut || ());
        }
    }

    /// The number of ranks that share this one's memory and cores, itself included.
    pub(crate) fn on_node(&self) -> usize {
        self.node.len()
    }

    /// This rank's place among those.
    pub(crate) fn place_on_node(&self) -> usize {
        self.node.partition_point(|&other| other < self.rank)
    }

    /// The numbers of each of those.
    pub(crate) fn gather_on_node(&self, own: &[f64]) -> Vec<Vec<f64>> {
        let (count, place) = (self.on_node(), self.place_on_node());
        let mut all = vec![own.to_vec(); count];
        for step in 1..count {
            let (to, from) = ((place + step) % count, (place + count - step) % count);
            self.pass(own, self.node[to], &mut all[from], self.node[from]);
        }
        all
    }

    pub(crate) fn grid(&self) -> Option<[usize; 4]> {
        self.grid
    }

    /// The rank at a place of the grid, counted with x running fastest.
    pub(crate) fn rank_at(&self, place: usize) -> usize {
        self.order.as_ref().map_or(place, |order| order[place])
    }

    /// This rank's place in the grid.
    pub(crate) fn place(&self) -> usize {
        (0..self.count).find(|&place| self.rank_at(place) == self.rank).unwrap_or(0)
    }
}

impl std::fmt::Debug for Ranks {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Ranks")
            .field("rank", &self.rank)
            .field("count", &self.count)
            .field("grid", &self.grid)
            .finish_non_exhaustive()
    }
}
