//! Files that several ranks read and write, against the same files on one rank.

use std::fs;
use std::path::Path;

use num_complex::Complex64 as C;

use super::*;
use crate::lattice::{Dims, Part, index_of};
use crate::physics::{HeatBath, Pion, Source};
use crate::ranks::threads::on_nodes;
use crate::simd::Backend;
use crate::testing::Random;
use crate::{Engine, ErrorKind, GaugeField, Layout};

const DIMS: Dims = [4, 6, 6, 4];
/// Every direction, three ranks and odd extents; and the ranks on a machine.
const GRIDS: [(Dims, usize); 4] =
    [([1, 1, 1, 1], 1), ([2, 1, 1, 2], 4), ([1, 3, 1, 1], 1), ([1, 2, 2, 1], 2)];

fn on_each_grid(job: impl Fn(&Engine) + Sync) {
    for (grid, per_node) in GRIDS {
        on_nodes(grid.iter().product(), per_node, |ranks| {
            let engine = Engine::on(Backend::under_test()[0], 1 + (ranks.rank() + 1) % 3);
            job(&engine.with_ranks(ranks.with_grid(grid, None).unwrap()));
        });
    }
}

fn alone() -> Engine {
    Engine::alone().unwrap()
}

fn generate(engine: &Engine) -> GaugeField {
    HeatBath::new(6.0).sweeps(2).seed(3).generate(engine, DIMS).unwrap()
}

fn links(gauge: &GaugeField) -> Vec<C> {
    let mut links = vec![C::ZERO; 36 * gauge.volume()];
    gauge.store(&mut links, Layout::new()).unwrap();
    links
}

fn share(engine: &Engine, whole: &[C]) -> Vec<C> {
    let (part, n) = (Part::new(engine.ranks(), DIMS).unwrap(), whole.len() / 576);
    part.sites().flat_map(|site| &whole[n * index_of(DIMS, site)..][..n]).copied().collect()
}

fn write(gauge: &GaugeField, path: &Path, format: Format) {
    let output = Output::create_on(gauge.engine().ranks(), path, &[]).unwrap();
    write_gauge(output, gauge, format, &WriteOptions::new()).unwrap();
}

fn npy(fortran: &str, shape: &str, values: impl Iterator<Item = C>) -> Vec<u8> {
    let text = format!("{{'descr': '<c16', 'fortran_order': {fortran}, 'shape': ({shape})}}");
    let values: Vec<_> = values.collect();
    [b"\x93NUMPY\x01\0", &[text.len() as u8, 0][..], text.as_bytes(), bytemuck::cast_slice(&values)]
        .concat()
}

#[test]
fn ranks_generate_and_write_the_links_of_one_rank() {
    let (folder, whole) = (tempfile::tempdir().unwrap(), links(&generate(&alone())));
    on_each_grid(|engine| {
        let gauge = generate(engine);
        assert!(links(&gauge) == share(engine, &whole));
        for format in [Format::Nersc, Format::Ildg, Format::Milc, Format::OpenQcd, Format::Npy] {
            let path = folder.path().join(format.to_string());
            write(&gauge, &path, format);
            let (read, info) = read_gauge(&alone(), &path, &ReadOptions::new()).unwrap();
            let round = |z: &C| {
                if info.bits == 32 {
                    C::new((z.re as f32).into(), (z.im as f32).into())
                } else {
                    *z
                }
            };
            assert!(links(&read) == whole.iter().map(round).collect::<Vec<_>>(), "{format}");
            assert!(info.format == format && info.warnings.is_empty());
        }
    });
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 5);
}

#[test]
fn ranks_read_their_parts_of_every_format_and_verify_the_whole() {
    let (folder, gauge) = (tempfile::tempdir().unwrap(), generate(&alone()));
    let (path, whole) = (|name: &str| folder.path().join(name), links(&gauge));
    for format in [Format::Nersc, Format::Ildg, Format::Milc, Format::OpenQcd, Format::Npy] {
        write(&gauge, &path(&format.to_string()), format);
    }
    let reals: &[f64] = bytemuck::cast_slice(&whole);
    fs::write(path("bare"), bytemuck::cast_slice(reals)).unwrap();
    fs::write(path("bridge"), reals.iter().map(|x| format!("{x:e}\n")).collect::<String>())
        .unwrap();
    let reordered = |order: order::Order| {
        let places = (0..576).flat_map(|group| order.places(DIMS, group));
        places.flat_map(|(site, mu)| gauge.link(site, mu)).flatten().collect::<Vec<_>>()
    };
    let mut hirep = [3_u32, 4, 4, 6, 6].map(u32::to_be_bytes).concat();
    hirep.extend(gauge.plaquette().to_be_bytes());
    let values = reordered(order::Order::along([2, 1, 0, 3], [3, 0, 1, 2]));
    hirep.extend(bytemuck::cast_slice::<_, f64>(&values).iter().flat_map(|x| x.to_be_bytes()));
    fs::write(path("hirep"), hirep).unwrap();
    let mut amg = [4_u32, 6, 6, 4].map(u32::to_le_bytes).concat();
    amg.extend((3.0 * gauge.plaquette()).to_le_bytes());
    amg.extend(bytemuck::cast_slice(&reordered(order::Order::along([0, 1, 2, 3], [3, 2, 1, 0]))));
    fs::write(path("ddalphaamg"), amg).unwrap();
    let fortran = (0..whole.len()).map(|i| {
        let (site, k) = (order::site_along([3, 2, 1, 0], DIMS, i % 576), i / 576);
        gauge.link(site, k % 4)[k / 4 % 3][k / 12]
    });
    fs::write(path("fortran"), npy("True", "4,6,6,4,4,3,3", fortran)).unwrap();
    // A checkpoint of MILC that lists its sites backwards, and has no checksum.
    let milc = fs::read(path("milc")).unwrap();
    let list: Vec<_> = (0..576_u32).rev().flat_map(u32::to_le_bytes).collect();
    let sites: Vec<_> = milc[96..].chunks(288).rev().flatten().copied().collect();
    fs::write(path("listed"), [&milc[..84], &[1, 0, 0, 0], &list, &[0; 8], &sites].concat())
        .unwrap();

    let files: Vec<_> =
        fs::read_dir(folder.path()).unwrap().map(|file| file.unwrap().path()).collect();
    for file in files {
        let (expected, facts) = read_gauge(&alone(), &file, &ReadOptions::new()).unwrap();
        assert!((facts.plaquette - gauge.plaquette()).abs() < 1e-6, "{file:?}");
        on_each_grid(|engine| {
            let (gauge, info) = read_gauge(engine, &file, &ReadOptions::new()).unwrap();
            assert!(links(&gauge) == share(engine, &links(&expected)), "{file:?}");
            assert_eq!((info.unitarity, &info.warnings), (facts.unitarity, &facts.warnings));
            assert_eq!((info.format, info.checks.len()), (facts.format, facts.checks.len()));
            assert!((info.plaquette - facts.plaquette).abs() < 1e-14);
        });
    }

    for name in ["nersc", "ildg", "milc", "npy"] {
        let mut bytes = fs::read(path(name)).unwrap();
        let place = bytes.len() - 1024;
        bytes[place] ^= 1;
        if name == "npy" {
            bytes[place..][..8].fill(0xff);
        }
        fs::write(path(name), bytes).unwrap();
        let kind = if name == "npy" { ErrorKind::BadFile } else { ErrorKind::Checksum };
        on_each_grid(|engine| {
            assert_eq!(
                read_gauge(engine, path(name), &ReadOptions::new()).unwrap_err().kind(),
                kind
            );
        });
    }
    on_each_grid(|engine| {
        let last = engine.ranks().rank() + 1 == engine.ranks().count();
        let file = path(if last { "absent" } else { "bare" });
        assert_eq!(
            read_gauge(engine, file, &ReadOptions::new()).unwrap_err().kind(),
            ErrorKind::Io
        );
    });
}

#[test]
fn solutions_sources_and_correlators_are_those_of_one_rank() {
    let (folder, random) = (tempfile::tempdir().unwrap(), &mut Random::new(1));
    let (path, fields) =
        (|name: &str| folder.path().join(name), [(); 3].map(|()| random.vector(3 * 576)));
    let fortran = (0..9 * 576).map(|i| {
        let site = index_of(DIMS, order::site_along([3, 2, 1, 0], DIMS, i / 3 % 576));
        fields[i % 3][3 * site + i / 3 / 576]
    });
    fs::write(path("fortran"), npy("True", "3,4,6,6,4,3", fortran)).unwrap();
    let mut pion = Pion::new(DIMS, Source::Wall(1)).unwrap();
    pion.add(&fields[0]).unwrap();

    on_each_grid(|engine| {
        let (part, own) =
            (Part::new(engine.ranks(), DIMS).unwrap(), fields.each_ref().map(|f| share(engine, f)));
        for format in [Format::Npy, Format::Scidac] {
            let (metadata, file) =
                (Metadata::propagator(DIMS, 3, &[0.1]), path(&format.to_string()));
            let mut writer =
                SolutionWriter::create_on(engine, &file, format, &metadata, &[]).unwrap();
            let short = &own[0][usize::from(engine.ranks().rank() == 0)..];
            assert!(writer.write_source(0, short).is_err());
            for column in 0..3 {
                writer.write_source(column, &own[0]).unwrap();
                writer.write(0, column, &own[column], 0.0).unwrap();
            }
            writer.finish().unwrap();
        }
        for name in ["npy", "scidac", "fortran"] {
            for (engine, expected) in [(engine, &own), (&alone(), &fields)] {
                let reader = SourceReader::open(engine, path(name), DIMS, 3).unwrap();
                let mut field = vec![C::I; expected[0].len()];
                for column in 0..3 {
                    reader.read(column, &mut field).unwrap();
                    assert!(field == expected[column], "{name}");
                }
            }
        }
        assert!(read_guesses(engine, path("fortran"), DIMS, 3, 3).unwrap() == own.concat());

        let (mut field, mut whole) = (own[0].clone(), fields[0].clone());
        for source in [Source::Point([3, 2, 5, 1]), Source::Wall(2), Source::Noise(7)] {
            source.fill(DIMS, 1, &mut whole).unwrap();
            source.fill_part(part, 1, &mut field).unwrap();
            assert!(field == share(engine, &whole), "{source}");
        }
        let mut shared = Pion::new(DIMS, Source::Wall(1)).unwrap();
        shared.add_on(engine, &own[0]).unwrap();
        assert!(
            shared
                .correlator()
                .iter()
                .zip(pion.correlator())
                .all(|(a, b)| (a / b - 1.0).abs() < 1e-14)
        );
    });
}

#[test]
fn an_output_that_fails_or_is_dropped_leaves_nothing() {
    let folder = tempfile::tempdir().unwrap();
    on_each_grid(|engine| {
        let (ranks, path) = (engine.ranks(), folder.path().join("links"));
        assert!(Output::create_on(ranks, folder.path().join("absent/links"), &[]).is_err());
        drop(Output::create_on(ranks, &path, &[]).unwrap());
        let mut gauge = GaugeField::unit(engine, DIMS).unwrap();
        gauge.update(
            |site, _, link| if site == [3, 5, 5, 3] { [[C::from(1e50); 3]; 3] } else { link },
        );
        let output = Output::create_on(ranks, &path, &[]).unwrap();
        let error = write_gauge(output, &gauge, Format::Milc, &WriteOptions::new()).unwrap_err();
        assert!(error.to_string().contains("too large for 32 bits"));
    });
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

/// A hidden name would outlast a killed job. Which rank opens the file first is left to chance.
#[test]
fn ranks_on_one_machine_hide_an_output_as_one_rank_does() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("links");
    let needs_name = Output::create(&path, &[]).unwrap().hidden_path().is_some();
    let has_name =
        |ranks: &_| Output::create_on(ranks, &path, &[]).unwrap().hidden_path().is_some();
    for named in on_nodes(4, 4, |ranks| [(); 50].map(|()| has_name(&ranks))) {
        assert_eq!(named, [needs_name; 50]);
    }
}
