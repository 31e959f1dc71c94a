//! Ranks as threads of one process, for the tests.

use std::cell::Cell;
use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

use super::{Exchange, Network, Ranks};

/// A rank that waits this long has been left behind, and fails its test.
const PATIENCE: Duration = Duration::from_secs(120);
const SUM_TAG: usize = usize::MAX;

thread_local! {
    /// The global sums that this rank has taken part in.
    pub(crate) static SUMS: Cell<usize> = const { Cell::new(0) };
}

/// The sender, the receiver and the tag.
type Address = [usize; 3];

#[derive(Default)]
struct Post {
    boxes: Mutex<HashMap<Address, VecDeque<Vec<u8>>>>,
    bell: Condvar,
}

struct Counter {
    post: Arc<Post>,
    rank: usize,
    count: usize,
}

impl Counter {
    fn send(&self, to: usize, tag: usize, bytes: &[u8]) {
        let mut boxes = self.post.boxes.lock().unwrap();
        boxes.entry([self.rank, to, tag]).or_default().push_back(bytes.to_vec());
        self.post.bell.notify_all();
    }

    fn receive(&self, from: usize, tag: usize, bytes: &mut [u8]) {
        let address = [from, self.rank, tag];
        let boxes = self.post.boxes.lock().unwrap();
        let waiting = self.post.bell.wait_timeout_while(boxes, PATIENCE, |boxes| {
            boxes.get(&address).is_none_or(VecDeque::is_empty)
        });
        let letter = waiting.unwrap().0.get_mut(&address).and_then(VecDeque::pop_front);
        bytes.copy_from_slice(&letter.expect("a rank never sent"));
    }
}

impl Network for Counter {
    fn exchange(&self, exchange: Exchange, meanwhile: &mut dyn FnMut()) {
        let Exchange { sends, outbox, receives, inbox } = exchange;
        sends.iter().for_each(|m| self.send(m.peer, m.tag, &outbox[m.bytes.clone()]));
        // What reads a halo before it has come gets numbers that are not finite.
        receives.iter().for_each(|m| inbox[m.bytes.clone()].fill(0xff));
        meanwhile();
        receives.iter().for_each(|m| self.receive(m.peer, m.tag, &mut inbox[m.bytes.clone()]));
    }

    fn sum(&self, sums: &mut [f64]) {
        SUMS.set(SUMS.get() + 1);
        (0..self.count).for_each(|to| self.send(to, SUM_TAG, bytemuck::cast_slice(sums)));
        let mut terms = sums.to_vec();
        sums.fill(0.0);
        for from in 0..self.count {
            self.receive(from, SUM_TAG, bytemuck::cast_slice_mut(&mut terms));
            sums.iter_mut().zip(&terms).for_each(|(sum, term)| *sum += term);
        }
    }
}

/// What `job` gives on each of `count` ranks.
pub(crate) fn on_ranks<T: Send>(count: usize, job: impl Fn(Ranks) -> T + Sync) -> Vec<T> {
    on_nodes(count, count, job)
}

/// The same for ranks that take themselves to be on machines with `per_node` each.
pub(crate) fn on_nodes<T: Send>(
    count: usize,
    per_node: usize,
    job: impl Fn(Ranks) -> T + Sync,
) -> Vec<T> {
    let (post, job) = (Arc::new(Post::default()), &job);
    std::thread::scope(|scope| {
        let start = |rank| {
            let counter = Arc::new(Counter { post: Arc::clone(&post), rank, count });
            scope.spawn(move || job(Ranks::new(counter, rank, count, rank / per_node)))
        };
        let threads: Vec<_> = (0..count).map(start).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}
