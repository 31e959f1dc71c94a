//! The sizes of the data caches, for the roofs.

use crate::team::Engine;

/// The levels that are looked for.
pub(super) const NAMES: [&str; 4] = ["L1", "L2", "L3", "L4"];

/// For each level from L1 out, the most bytes that the engine's threads can keep in it together.
pub(super) fn capacities(engine: &Engine) -> Vec<usize> {
    let (told, threads) = (engine.cache_capacities(), engine.threads());
    // Where the system is silent, sizes on the large side keep every roof a true bound.
    if told.is_empty() { vec![threads * (128 << 10), threads * (4 << 20), 96 << 20] } else { told }
}
