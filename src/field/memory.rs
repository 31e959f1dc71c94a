//! How much memory is left, so that a job which cannot fit is refused before it is killed.

use std::path::Path;

use crate::error::{Error, ErrorKind, Result};

/// Requests below this size are not worth reading the system's files for.
const SMALL: usize = 16 << 20;

/// Refuses, with the figures, if `bytes` more do not fit. `what` is the subject of the message.
pub(crate) fn ensure_memory(bytes: usize, what: &str) -> Result<()> {
    ensure_share(bytes, 1, what)
}

/// The same where `sharers` processes on the machine are about to take as much.
pub(crate) fn ensure_share(bytes: usize, sharers: usize, what: &str) -> Result<()> {
    match (bytes > SMALL / sharers).then(|| available_memory(sharers)).flatten() {
        Some(available) if bytes > available => Err(Error::new(
            ErrorKind::OutOfMemory,
            format!(
                "{what} needs {} of memory, and only {} is available",
                describe_bytes(bytes),
                describe_bytes(available)
            ),
        )),
        _ => Ok(()),
    }
}

pub(crate) fn describe_bytes(bytes: usize) -> String {
    let (unit, size) = if bytes < 1 << 30 { ("MiB", 1 << 20) } else { ("GiB", 1 << 30) };
    format!("{:.1} {unit}", bytes as f64 / f64::from(size))
}

/// The least that the machine, the process's control groups and its own limit leave, where the
/// system tells. The first two are cut among `sharers` processes.
pub(crate) fn available_memory(sharers: usize) -> Option<usize> {
    let machine = number("/proc/meminfo", "MemAvailable:").map(|kib| kib << 10);
    let address_space = number("/proc/self/limits", "Max address space")
        .zip(number("/proc/self/status", "VmSize:"))
        .map(|(limit, used_kib)| limit.saturating_sub(used_kib << 10));
    let shares = [machine, control_groups()].into_iter().flatten().map(|bytes| bytes / sharers);
    shares.chain(address_space).min()
}

/// The files of one version of control groups.
struct Controller {
    root: &'static str,
    limit: &'static str,
    /// The lines of `memory.stat` for what stays in memory. The page cache gives way, but shared
    /// memory and files in `tmpfs`, which are counted with it, do not.
    held: &'static [&'static str],
}

const VERSION_1: Controller = Controller {
    root: "/sys/fs/cgroup/memory",
    limit: "memory.limit_in_bytes",
    held: &["total_rss ", "total_shmem "],
};
const VERSION_2: Controller = Controller {
    root: "/sys/fs/cgroup",
    limit: "memory.max",
    held: &["anon ", "shmem ", "slab_unreclaimable ", "pagetables ", "kernel_stack "],
};

impl Controller {
    /// The least that a group and those above it leave.
    fn left(&self, group: &Path) -> Option<usize> {
        let left_in = |folder: &Path| {
            let held = self.held.iter().filter_map(|key| number(folder.join("memory.stat"), key));
            Some(number(folder.join(self.limit), "")?.saturating_sub(held.sum()))
        };
        group.ancestors().filter_map(left_in).min()
    }
}

fn control_groups() -> Option<usize> {
    let groups = std::fs::read_to_string("/proc/self/cgroup").ok()?;
    let left = groups.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let controller = match controllers {
            "" => VERSION_2,
            "memory" => VERSION_1,
            _ => return None,
        };
        controller.left(Path::new(&format!("{}{group}", controller.root)))
    });
    left.min()
}

/// The number after `key` at the start of a line of a file.
fn number(file: impl AsRef<Path>, key: &str) -> Option<usize> {
    let text = std::fs::read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_groups_shared_memory_is_used_and_its_page_cache_is_free() {
        let version_1 = "rss 1\nshmem 2\ntotal_cache 500\ntotal_rss 100\ntotal_shmem 300\n";
        let version_2 = "anon 90\nfile 500\npagetables 10\nshmem 300\nshmem_thp 200\n";
        for (controller, stat) in [(VERSION_1, version_1), (VERSION_2, version_2)] {
            let job = tempfile::tempdir().unwrap();
            let task = job.path().join("task");
            std::fs::create_dir(&task).unwrap();
            std::fs::write(task.join(controller.limit), "max\n").unwrap();
            assert_eq!(controller.left(&task), None);
            std::fs::write(job.path().join(controller.limit), "1000\n").unwrap();
            std::fs::write(job.path().join("memory.stat"), stat).unwrap();
            assert_eq!(controller.left(&task), Some(600));
        }
    }
}
