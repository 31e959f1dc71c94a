//! Sources in, and propagators and solutions out.

use std::path::Path;

use multishift::Complex64;
use multishift::io::{Format, Metadata, SolutionWriter, read_source};

use crate::craft::{self, encoded, position};
use crate::harness::{Dims, file_of, names_in, noise, read, refused};

const DIMS: Dims = [2, 3, 4, 5];
const VOLUME: usize = 120;
/// Each number of components, and the shape of its field.
const SHAPES: [(usize, &[usize]); 2] = [(12, &[5, 4, 3, 2, 4, 3]), (3, &[5, 4, 3, 2, 3])];

/// The field of a mass, or the source, in one column.
fn field(components: usize, mass: Option<usize>, column: usize) -> Vec<Complex64> {
    let seed = 100 * mass.map_or(0, |mass| mass + 1) + column;
    std::iter::repeat_with(noise(seed as u64)).take(VOLUME * components).collect()
}

fn write_propagator(path: &Path, format: Format, components: usize) {
    let metadata = Metadata::propagator(DIMS, components, &[0.5, -0.25])
        .action("clover")
        .csw(1.769)
        .boundary([1.0, 1.0, 1.0, -1.0])
        .source("</info> & \0")
        .gauge("l8888");
    let mut writer = SolutionWriter::create(path, format, &metadata, &[]).unwrap();
    for column in 0..components {
        writer.write_source(column, &field(components, None, column)).unwrap();
        for mass in 0..2 {
            let residual = (1 + mass + 2 * column) as f64 / 1024.0;
            writer.write(mass, column, &field(components, Some(mass), column), residual).unwrap();
        }
    }
    assert!(writer.paths().all(|path| !path.exists()));
    writer.finish().unwrap();
}

#[test]
fn a_numpy_propagator_has_masses_then_columns() {
    for (components, shape) in [(12, "(2, 12, 5, 4, 3, 2, 4, 3)"), (3, "(2, 3, 5, 4, 3, 2, 3)")] {
        let path = file_of(b"");
        std::fs::remove_file(&path).unwrap();
        write_propagator(&path, Format::Npy, components);
        let file = std::fs::read(&path).unwrap();
        position(
            &file,
            &format!("{{'descr': '<c16', 'fortran_order': False, 'shape': {shape}, }}"),
        );
        let fields =
            (0..2 * components).map(|n| field(components, Some(n / components), n % components));
        assert!(file[128..] == encoded(&fields.flatten().collect::<Vec<_>>(), "<8"));
    }
}

#[test]
fn a_scidac_propagator_is_a_file_of_pairs_for_each_mass() {
    for (components, kind) in [(12, "DiracFermion"), (3, "ColorVector")] {
        let folder = tempfile::tempdir().unwrap();
        write_propagator(&folder.path().join("quark.lime"), Format::Scidac, components);
        assert_eq!(names_in(folder.path()), ["quark.0.lime", "quark.1.lime"]);
        for (mass, value) in ["0.5", "-0.25"].into_iter().enumerate() {
            let file = std::fs::read(folder.path().join(format!("quark.{mass}.lime"))).unwrap();
            refused(read(&file), "spinor");
            let records = craft::records(&file);
            assert_eq!(records.len(), 2 + 8 * components);
            // QIO reads each text over the one before it, so without a NUL their ends would mix.
            assert!(
                records.iter().all(|(kind, data)| kind.ends_with("data") || data.ends_with(b">\0"))
            );
            position(&records[0].1, "<dims>2 3 4 5</dims>");
            position(&records[1].1, &format!("<type>USQCD_{kind}_Source_Sink_Pairs</type>"));
            position(
                &records[1].1,
                &format!("<mass>{value}</mass><action>clover</action><csw>1.769"),
            );
            position(&records[1].1, "<boundary>1 1 1 -1</boundary><source>&lt;/info&gt; &amp;  <");
            position(
                &records[1].1,
                if components == 12 { "DeGrand-Rossi" } else { "staggeredPhases" },
            );

            for (number, group) in records[2..].chunks(4).enumerate() {
                let (column, solved) = (number / 2, (number % 2 == 1).then_some(mass));
                let [private, user, data, sums] = [0, 1, 2, 3].map(|n| &group[n].1);
                position(private, &format!("<datatype>USQCD_D3_{kind}</datatype>"));
                position(
                    private,
                    &format!("<typesize>{}</typesize><datacount>1<", 16 * components),
                );
                position(user, &format!("<color>{}</color>", column % 3));
                if components == 12 {
                    position(user, &format!("<spin>{}</spin>", column / 3));
                }
                if solved.is_some() {
                    position(user, &format!(">{:e}<", (1 + mass + 2 * column) as f64 / 1024.0));
                }
                assert!(*data == encoded(&field(components, solved, column), ">8"));
                position(sums, &craft::scidac_sums(data, 16 * components));
            }
        }
    }
}

#[test]
fn a_writer_that_is_misused_or_unfinished_leaves_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let (path, field) = (folder.path().join("x"), field(3, None, 0));
    let metadata = Metadata::solutions(DIMS, 3, &[Complex64::ZERO, Complex64::I]);
    let create = |format, metadata: &Metadata| SolutionWriter::create(&path, format, metadata, &[]);
    for format in [Format::Npy, Format::Scidac] {
        let mut writer = create(format, &metadata).unwrap();
        refused(writer.write(0, 0, &field, 0.0), "column by column");
        refused(writer.write_source(0, &field[1..]), "360 complex numbers, not 359");
        writer.write_source(0, &field).unwrap();
        refused(writer.write(2, 0, &field, 0.0), "column by column");
        writer.write(0, 0, &field, 0.0).unwrap();
        refused(writer.finish(), "not every solution");
    }
    refused(create(Format::Milc, &metadata), "npy or scidac");
    refused(create(Format::Npy, &Metadata::propagator(DIMS, 4, &[0.1])), "12 or 3");
    refused(create(Format::Npy, &Metadata::propagator(DIMS, 3, &[])), "no masses");
    let input = folder.path().join("x.1");
    refused(
        SolutionWriter::create(&path, Format::Scidac, &metadata, &[&input]),
        "replace the input",
    );
    assert!(names_in(folder.path()).is_empty());
}

#[test]
fn a_single_solution_can_be_the_next_source() {
    let (path, solution) = (file_of(b""), field(12, Some(0), 0));
    let metadata = Metadata::solutions(DIMS, 12, &[Complex64::ONE]);
    let mut writer = SolutionWriter::create(&path, Format::Npy, &metadata, &[]).unwrap();
    writer.write_source(0, &field(12, None, 0)).unwrap();
    writer.write(0, 0, &solution, 0.0).unwrap();
    writer.finish().unwrap();
    assert!(read_source(&path, DIMS, 12).unwrap() == solution);
}

#[test]
fn sources_come_in_any_type_and_order() {
    for (components, shape) in SHAPES {
        let source = field(components, None, 0);
        let read = |file: Vec<u8>| read_source(file_of(&file), DIMS, components).unwrap();
        let transposed = craft::in_fortran_order(&source, shape);
        assert!(read(craft::npy(">c16", true, shape, &encoded(&transposed, ">8"))) == source);
        let single = read(craft::npy("<c8", false, shape, &encoded(&source, "<4")));
        assert!(single.iter().zip(&source).all(|(a, b)| (a - b).norm() < 1e-7));
        let reals: Vec<_> = source.iter().flat_map(|z| z.re.to_le_bytes()).collect();
        let real = read(craft::npy("<f8", false, shape, &reals));
        assert!(real.iter().zip(&source).all(|(a, b)| *a == b.re.into()));
    }
}

#[test]
fn bad_sources_are_refused() {
    let (mut source, [(_, shape), (_, staggered)]) = (field(12, None, 0), SHAPES);
    let read = |file: &[u8]| read_source(file_of(file), DIMS, 12);
    let data = encoded(&source, "<8");
    refused(read(&craft::npy("<c16", false, staggered, &data)), "2x3x4x5 has (5, 4, 3, 2, 4, 3)");
    refused(read(&craft::npy("<c16", false, shape, &data[16..])), "cut short");
    refused(read(&craft::npy("<i8", false, shape, &data)), "dtype");
    refused(read(b"PK\x03\x04"), ".npz");
    refused(read(b"BEGIN_HEADER"), "must be a NumPy");
    source[17].re = f64::NAN;
    let cause = "component 5 at the site [1, 0, 0, 0] is not finite";
    refused(read(&craft::npy("<c16", false, shape, &encoded(&source, "<8"))), cause);
}
