//! The sizes of the data caches, as the operating system tells them.

use std::collections::BTreeMap;
use std::path::Path;

/// The levels that are looked for.
pub(super) const NAMES: [&str; 4] = ["L1", "L2", "L3", "L4"];

/// For each level from L1 out, the most bytes that `threads` threads can keep in it together.
pub(super) fn capacities(threads: usize) -> Vec<usize> {
    let cores = core_affinity::get_core_ids().unwrap_or_default();
    let cores: Vec<_> = cores.iter().map(|core| core.id).collect();
    let told = read(Path::new("/sys/devices/system/cpu"), &cores, threads);
    // Where the system is silent, sizes on the large side keep every roof a true bound.
    if told.is_empty() { vec![threads * (128 << 10), threads * (4 << 20), 96 << 20] } else { told }
}

fn read(root: &Path, cores: &[usize], threads: usize) -> Vec<usize> {
    // A cache is known by its level and the cores that share it.
    let mut caches = BTreeMap::new();
    for core in cores {
        let folders = std::fs::read_dir(root.join(format!("cpu{core}/cache")));
        caches.extend(folders.into_iter().flatten().filter_map(|folder| {
            let folder = folder.ok()?.path();
            let entry =
                |name| Some(std::fs::read_to_string(folder.join(name)).ok()?.trim().to_owned());
            let kib: usize = entry("size")?.strip_suffix('K')?.parse().ok()?;
            let key = (entry("level")?.parse::<usize>().ok()?, entry("shared_cpu_list")?);
            (entry("type")? != "Instruction").then_some((key, kib << 10))
        }));
    }
    let capacity = |level: usize| {
        let mut sizes: Vec<_> =
            caches.iter().filter(|(key, _)| key.0 == level).map(|(_, &size)| size).collect();
        sizes.sort_unstable();
        sizes.iter().rev().take(threads).sum()
    };
    (1..=NAMES.len()).map(capacity).take_while(|&bytes| bytes > 0).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn private_caches_add_up_and_a_shared_one_counts_once() {
        let root = tempfile::tempdir().unwrap();
        for core in 0..4 {
            let (own, pair) = (core.to_string(), if core < 2 { "0-1" } else { "2-3" });
            let caches = [
                ["1", "Data", "32K", &own],
                ["1", "Instruction", "64K", &own],
                ["2", "Unified", "1024K", pair],
            ];
            for (index, values) in caches.iter().enumerate() {
                let folder = root.path().join(format!("cpu{core}/cache/index{index}"));
                std::fs::create_dir_all(&folder).unwrap();
                for (name, value) in ["level", "type", "size", "shared_cpu_list"].iter().zip(values)
                {
                    std::fs::write(folder.join(name), format!("{value}\n")).unwrap();
                }
            }
        }
        assert_eq!(read(root.path(), &[0, 1, 2, 3], 1), [32 << 10, 1 << 20]);
        assert_eq!(read(root.path(), &[0, 1, 2, 3], 3), [96 << 10, 2 << 20]);
        assert_eq!(read(root.path(), &[0, 1], 8), [64 << 10, 1 << 20]);
        assert!(read(root.path(), &[7], 1).is_empty());
    }
}
