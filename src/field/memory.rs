//! How much memory is left, so that a job which cannot fit is refused before it is killed.

use std::path::Path;

use crate::error::{Error, ErrorKind, Result};

/// Requests below this size are not worth reading the system's files for.
const SMALL: usize = 16 << 20;

/// Refuses, with the figures, if `bytes` more do not fit. `what` is the subject of the message.
pub(crate) fn ensure_memory(bytes: usize, what: &str) -> Result<()> {
    match (bytes > SMALL).then(available_memory).flatten() {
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
/// system tells.
pub(crate) fn available_memory() -> Option<usize> {
    let machine = number("/proc/meminfo", "MemAvailable:").map(|kib| kib << 10);
    let address_space = number("/proc/self/limits", "Max address space")
        .zip(number("/proc/self/status", "VmSize:"))
        .map(|(limit, used_kib)| limit.saturating_sub(used_kib << 10));
    [machine, address_space, control_groups()].into_iter().flatten().min()
}

fn control_groups() -> Option<usize> {
    let groups = std::fs::read_to_string("/proc/self/cgroup").ok()?;
    let left = groups.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        // The page cache is left out of what is used, because it gives way.
        let (root, limit, used) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max", "anon "),
            "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss "),
            _ => return None,
        };
        let left_in = |folder: &Path| {
            let used = number(folder.join("memory.stat"), used).unwrap_or(0);
            Some(number(folder.join(limit), "")?.saturating_sub(used))
        };
        Path::new(&format!("{root}{group}")).ancestors().filter_map(left_in).min()
    });
    left.min()
}

/// The number after `key` at the start of a line of a file.
fn number(file: impl AsRef<Path>, key: &str) -> Option<usize> {
    let text = std::fs::read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}
