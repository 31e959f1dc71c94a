//! Which CPUs share a core, a cache or a NUMA node, as Linux tells it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

pub(super) const SYSTEM: &str = "/sys/devices/system/cpu";

/// Some CPUs of the machine. One of which nothing is told counts as a core without caches.
pub(super) struct Topology {
    cpus: Vec<Cpu>,
}

struct Cpu {
    id: usize,
    node: usize,
    core: Sharers,
    /// From L1 out, without those for instructions.
    caches: Vec<Cache>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Cache {
    level: usize,
    sharers: Sharers,
    bytes: usize,
}

/// The CPUs of the whole machine that share something. The first one's number names the thing.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Sharers {
    first: usize,
    count: usize,
}

/// The bytes of cache that one thread may count on while every core of the machine is busy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct CacheShare {
    pub l2: usize,
    pub last_level: usize,
}

impl Topology {
    pub fn read(root: &Path, cpus: &[usize]) -> Self {
        Self { cpus: cpus.iter().map(|&id| Cpu::read(root, id)).collect() }
    }

    /// The CPUs of each core. Cores that share a node or a cache are neighbours, and at every level
    /// the group of the first CPU that is among `home` leads.
    pub fn cores(&self, home: &[usize]) -> Vec<Vec<usize>> {
        let home = self.cpus.iter().find(|cpu| home.contains(&cpu.id));
        let home = home.map_or(Vec::new(), Cpu::address);
        let mut cpus: Vec<_> = self.cpus.iter().collect();
        cpus.sort_by_cached_key(|cpu| {
            let levels = cpu.address().into_iter().enumerate();
            levels.map(|(level, name)| (home.get(level) != Some(&name), name)).collect::<Vec<_>>()
        });
        let cores = cpus.chunk_by(|a, b| a.core == b.core);
        cores.map(|core| core.iter().map(|cpu| cpu.id).collect()).collect()
    }

    /// For each level from L1 out, the most bytes that `threads` threads can keep in it together.
    pub fn capacities(&self, threads: usize) -> Vec<usize> {
        let caches: BTreeSet<_> = self.cpus.iter().flat_map(|cpu| &cpu.caches).collect();
        let mut levels = BTreeMap::<_, Vec<_>>::new();
        for cache in caches {
            levels.entry(cache.level).or_default().push(cache.bytes);
        }
        let capacity = |level| {
            let mut sizes = levels.remove(&level)?;
            sizes.sort_unstable();
            Some(sizes.iter().rev().take(threads).sum())
        };
        (1..).map_while(capacity).collect()
    }

    /// The least share of any of `threads` threads. Where the system is silent, a modest core's.
    pub fn share(&self, threads: usize) -> CacheShare {
        let cores = self.cores(&[]).len();
        let crowd = if cores == 0 { 1 } else { threads.div_ceil(cores) };
        let least = |pick: fn(&[Cache]) -> Option<&Cache>| {
            let of_core = |cpu: &Cpu| {
                let cache = pick(&cpu.caches)?;
                Some(cache.bytes / cache.sharers.count.div_ceil(cpu.core.count))
            };
            self.cpus.iter().filter_map(of_core).min()
        };
        let l2 = least(|caches| caches.iter().find(|cache| cache.level == 2));
        let last_level = least(|caches| caches.last().filter(|cache| cache.level > 1));
        CacheShare {
            l2: l2.unwrap_or(512 << 10) / crowd,
            last_level: last_level.unwrap_or(1 << 20) / crowd,
        }
    }
}

impl Cpu {
    fn read(root: &Path, id: usize) -> Self {
        let folder = root.join(format!("cpu{id}"));
        let entries = |folder: &Path| std::fs::read_dir(folder).into_iter().flatten().flatten();
        let node = entries(&folder)
            .find_map(|entry| entry.file_name().to_str()?.strip_prefix("node")?.parse().ok());
        let core = Sharers::read(&folder.join("topology/thread_siblings_list"));
        let caches = entries(&folder.join("cache")).filter_map(|entry| Cache::read(&entry.path()));
        let mut caches: Vec<_> = caches.collect();
        caches.sort_unstable();
        let core = core.unwrap_or(Sharers { first: id, count: 1 });
        Self { id, node: node.unwrap_or(0), core, caches }
    }

    /// What it belongs to, from the node inwards.
    fn address(&self) -> Vec<usize> {
        // Some hypervisors give each sibling caches of its own, which must not part them.
        let shared = self.caches.iter().filter(|cache| cache.sharers.count > self.core.count);
        let caches = shared.rev().map(|cache| cache.sharers.first);
        [self.node].into_iter().chain(caches).chain([self.core.first, self.id]).collect()
    }
}

impl Cache {
    fn read(folder: &Path) -> Option<Self> {
        let entry = |name| text(&folder.join(name));
        entry("type").filter(|kind| kind != "Instruction")?;
        let kib: usize = entry("size")?.strip_suffix('K')?.parse().ok().filter(|&kib| kib > 0)?;
        let sharers = Sharers::read(&folder.join("shared_cpu_list"))?;
        Some(Self { level: entry("level")?.parse().ok()?, sharers, bytes: kib << 10 })
    }
}

impl Sharers {
    /// From an ascending list such as `0-7,64-71`.
    fn read(file: &Path) -> Option<Self> {
        let (mut first, mut count) = (None, 0);
        for run in text(file)?.split(',') {
            let (low, high) = run.split_once('-').unwrap_or((run, run));
            let (low, high): (usize, usize) = (low.parse().ok()?, high.parse().ok()?);
            first.get_or_insert(low);
            count += high.checked_sub(low)? + 1;
        }
        Some(Self { first: first?, count })
    }
}

fn text(file: &Path) -> Option<String> {
    Some(std::fs::read_to_string(file).ok()?.trim().to_owned())
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    /// 64 cores, with siblings c and c + 64. Core c is on node c % 2, and shares 32 MiB of L3 with
    /// the 8 cores of that node in its run of 16.
    pub fn large_node(cpus: &[usize]) -> Topology {
        let root = tempfile::tempdir().unwrap();
        for &cpu in cpus {
            let write = |name: &str, value: &str| {
                let file = root.path().join(format!("cpu{cpu}/{name}"));
                std::fs::create_dir_all(file.parent().unwrap()).unwrap();
                std::fs::write(file, format!("{value}\n")).unwrap();
            };
            let core = cpu % 64;
            let own = format!("{core},{}", core + 64);
            let group = (0..128).filter(|c| c % 2 == core % 2 && c % 64 / 16 == core / 16);
            let group = group.map(|c| format!("{c}-{c}")).collect::<Vec<_>>().join(",");
            write(&format!("node{}/cpulist", core % 2), "");
            write("topology/thread_siblings_list", &own);
            let caches = [
                ["1", "Data", "32K", &own],
                ["1", "Instruction", "64K", &own],
                ["2", "Unified", "1024K", &own],
                ["3", "Unified", "32768K", &group],
            ];
            for (index, values) in caches.iter().enumerate() {
                for (name, value) in ["level", "type", "size", "shared_cpu_list"].iter().zip(values)
                {
                    write(&format!("cache/index{index}/{name}"), value);
                }
            }
        }
        Topology::read(root.path(), cpus)
    }

    #[test]
    fn private_caches_add_up_and_a_shared_one_counts_once() {
        let topology = large_node(&[0, 1, 2, 64]);
        assert_eq!(topology.capacities(1), [32 << 10, 1 << 20, 32 << 20]);
        assert_eq!(topology.capacities(8), [96 << 10, 3 << 20, 64 << 20]);
    }

    #[test]
    fn a_thread_counts_on_its_cores_part_of_a_cache() {
        let topology = large_node(&[0, 2, 64, 66]);
        assert_eq!(topology.share(2), CacheShare { l2: 1 << 20, last_level: 4 << 20 });
        assert_eq!(topology.share(4), CacheShare { l2: 512 << 10, last_level: 2 << 20 });
    }

    #[test]
    fn on_a_silent_system_every_cpu_is_a_core() {
        let topology = Topology::read(tempfile::tempdir().unwrap().path(), &[3, 7]);
        assert_eq!(topology.cores(&[]), [[3], [7]]);
        assert!(topology.capacities(2).is_empty());
        assert_eq!(topology.share(2).l2, 512 << 10);
    }
}
