//! Real allocations: no second copy of a field, and none for a file that is refused.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use multishift::Complex64;
use multishift::io::{Format, Metadata, ReadOptions, SolutionWriter, read_gauge};

use crate::craft;
use crate::harness::{Links, WRITTEN, engine, file_of, refused};

thread_local! {
    /// The bytes that this thread holds, and the most that it has held.
    static HELD: Cell<(isize, isize)> = const { Cell::new((0, 0)) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn count(change: isize) {
    let (held, peak) = HELD.get();
    HELD.set((held + change, peak.max(held + change)));
}

// SAFETY: all is passed on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(block, layout) }
    }
}

fn peak_of(work: impl FnOnce()) -> usize {
    HELD.set((0, 0));
    work();
    HELD.get().1 as usize
}

#[test]
fn reading_holds_one_field() {
    let links = Links::random([8, 8, 8, 32], 1);
    let (field, shape) = (size_of_val(&links.values[..]), craft::gauge_shape(links.dims));
    let transposed = craft::encoded(&craft::in_fortran_order(&links.values, &shape), "<8");
    let mut files = WRITTEN.map(|(format, bits)| links.written(format, bits)).to_vec();
    files.extend([craft::ddalphaamg, craft::bridge].map(|craft| craft(&links)));
    files.push(craft::npy("<c16", true, &shape, &transposed));
    for (number, path) in files.iter().map(|file| file_of(file)).enumerate() {
        let peak = peak_of(|| drop(read_gauge(&engine(), path, &ReadOptions::new()).unwrap()));
        assert!((field..field + (4 << 20)).contains(&peak), "file {number}: {peak} for {field}");
    }
}

#[test]
fn a_header_that_claims_much_costs_nothing() {
    let nersc = Links::random([2; 4], 2).written(Format::Nersc, 64);
    let nersc = craft::replaced(&nersc, "DIMENSION_1 = 2", "DIMENSION_1 = 32768");
    for file in [
        nersc,
        craft::words(&[&[20103, 64, 64, 64, 64][..], &[1; 19]].concat(), true),
        craft::words(&[64, 64, 64, 64, 0, 0], false),
        craft::words(&[3, 64, 64, 64, 64, 0, 0], true),
        craft::words(&[&[0x4567_89ab, 0x1_0000, 1, 0][..], &[0; 32]].concat(), true),
        craft::npy("<c16", true, &craft::gauge_shape([64; 4]), &[]),
        b"\x93NUMPY\x02\0\xff\xff\xff\xff{".to_vec(),
    ] {
        let path = file_of(&file);
        let read = || read_gauge(&engine(), &path, &ReadOptions::new());
        assert!(peak_of(|| _ = refused(read(), "cut short")) < 1 << 20);
    }
}

#[test]
fn a_propagator_is_written_in_less_memory_than_one_field() {
    let (folder, field) = (tempfile::tempdir().unwrap(), vec![Complex64::ONE; 12 * 4096]);
    let metadata = Metadata::propagator([8; 4], 12, &[0.1]);
    for format in [Format::Npy, Format::Scidac] {
        let peak = peak_of(|| {
            let path = folder.path().join("quark");
            let mut writer = SolutionWriter::create(path, format, &metadata, &[]).unwrap();
            for column in 0..12 {
                writer.write_source(column, &field).unwrap();
                writer.write(0, column, &field, 0.0).unwrap();
            }
            writer.finish().unwrap();
        });
        assert!(peak < size_of_val(&field[..]), "{format}: {peak}");
    }
}
