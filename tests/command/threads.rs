//! Naming the CPUs, and asking where the threads run.

use crate::harness::Folder;

#[test]
fn named_cpus_are_used_and_shown() {
    let (folder, cpu) = (Folder::new(), core_affinity::get_core_ids().unwrap().pop().unwrap().id);
    let run = folder.run(&format!("info g --cpus {cpu}-{cpu} --show-threads"));
    run.expect(0).says(&format!("1 thread, not pinned, on CPU {cpu}\n"));
    for (list, words) in [("3-1", "range"), ("a", "range"), ("0-99999999999", "does not exist")] {
        folder.run(&format!("info g --cpus {list}")).expect(2).says(words);
    }
}
