//! The CPUs of a host that binds its OpenMP threads.
//!
//! Its first thread may be held on one core from the moment that the program is loaded. The set
//! that the launcher gave the process then survives only in the runtime's list of places.

use std::ffi::{CString, c_int, c_void};

use super::pinning::cpus_of;
use super::threads::WORKER;

const BINDING: [&str; 4] = ["OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY", "KMP_AFFINITY"];
const RUNTIMES: [&str; 3] = ["libgomp", "libomp", "libiomp"];

/// The CPUs that OpenMP keeps for the process's threads, where it binds them.
pub(super) fn cpus() -> Vec<usize> {
    // A question starts some runtimes, so it is put only where the answer can matter.
    if BINDING.iter().all(|name| std::env::var_os(name).is_none()) {
        return Vec::new();
    }
    // SAFETY: this handle stands for all of the program's global symbols.
    let places = unsafe { places_in(libc::RTLD_DEFAULT) }.or_else(places_of_a_plugin);
    let first_thread = cpus_of(std::process::id());
    match places {
        Some(places) => of_places(&places, &first_thread),
        None => of_threads(&masks_of_threads(), &first_thread),
    }
}

/// OpenMP puts the first thread on the first place. If it is elsewhere, it was bound again later,
/// as some MPI libraries do when they start, and the list may hold other ranks' cores.
fn of_places(places: &[Vec<usize>], first_thread: &[usize]) -> Vec<usize> {
    let in_force = places.first().is_some_and(|place| place == first_thread);
    if in_force { places.concat() } else { Vec::new() }
}

/// For a runtime that is linked statically: its workers are bound beside the first thread, to
/// places of the same size. A wider mask is an unbound helper's, and may cover other ranks' cores.
fn of_threads(masks: &[Vec<usize>], first_thread: &[usize]) -> Vec<usize> {
    masks.iter().filter(|mask| mask.len() == first_thread.len()).flatten().copied().collect()
}

fn masks_of_threads() -> Vec<Vec<usize>> {
    let tasks = std::fs::read_dir("/proc/self/task").into_iter().flatten().flatten();
    let mask = |task: std::fs::DirEntry| {
        let name = std::fs::read_to_string(task.path().join("comm")).ok()?;
        let thread = task.file_name().to_str()?.parse().ok()?;
        (!name.starts_with(WORKER)).then(|| cpus_of(thread))
    };
    tasks.filter_map(mask).collect()
}

/// The places of a runtime whose symbols are not global, as under Python.
fn places_of_a_plugin() -> Option<Vec<Vec<usize>>> {
    let maps = std::fs::read_to_string("/proc/self/maps").ok()?;
    let paths = maps.lines().filter_map(|line| Some(&line[line.find('/')?..]));
    let is_runtime = |path: &&str| {
        let file = path.rsplit('/').next().unwrap_or(path);
        RUNTIMES.iter().any(|name| file.starts_with(name))
    };
    paths.filter(is_runtime).find_map(|path| {
        let path = CString::new(path).ok()?;
        // SAFETY: nothing new is loaded, and the handle is open while it is used.
        unsafe {
            let library = libc::dlopen(path.as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD);
            if library.is_null() {
                return None;
            }
            let places = places_in(library);
            libc::dlclose(library);
            places
        }
    })
}

/// The ascending CPUs of each place. `library` must be a handle that `dlsym` takes.
unsafe fn places_in(library: *mut c_void) -> Option<Vec<Vec<usize>>> {
    type Count = Option<unsafe extern "C" fn() -> c_int>;
    type Size = Option<unsafe extern "C" fn(c_int) -> c_int>;
    type List = Option<unsafe extern "C" fn(c_int, *mut c_int)>;
    // SAFETY: these are the functions' types in OpenMP 4.5, and a list has the size of its place.
    unsafe {
        use std::mem::transmute;
        let find = |name: &std::ffi::CStr| libc::dlsym(library, name.as_ptr());
        let count = transmute::<*mut c_void, Count>(find(c"omp_get_num_places"))?;
        let size = transmute::<*mut c_void, Size>(find(c"omp_get_place_num_procs"))?;
        let list = transmute::<*mut c_void, List>(find(c"omp_get_place_proc_ids"))?;
        let place = |place| {
            let mut cpus = vec![0; usize::try_from(size(place)).ok()?];
            list(place, cpus.as_mut_ptr());
            cpus.sort_unstable();
            cpus.into_iter().map(|cpu| cpu.try_into().ok()).collect()
        };
        (0..count()).map(place).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn places_count_only_while_openmp_holds_the_first_thread() {
        let places = [vec![4, 12], vec![5, 13]];
        assert_eq!(of_places(&places, &[4, 12]), [4, 12, 5, 13]);
        assert!(of_places(&places, &[5, 13]).is_empty());
        assert!(of_places(&[], &[4]).is_empty());
    }

    #[test]
    fn an_unbound_helper_thread_brings_no_cores() {
        assert_eq!(of_threads(&[vec![4], (0..16).collect(), vec![5]], &[4]), [4, 5]);
    }
}
