//! Real files of other codes, against what an independent reader found in them.

use multishift::io::{Format, ReadOptions, read_gauge};
use serde_json::Value;

use crate::harness::{Links, engine, read, refused, shared};

#[test]
fn every_real_file_gives_its_recorded_plaquette_or_is_refused() {
    let Some(index) = shared("index.json") else { return };
    let index: Vec<Value> = serde_json::from_slice(&std::fs::read(index).unwrap()).unwrap();
    assert!(index.len() >= 26);
    for entry in index {
        let (name, format) = (entry["file"].as_str().unwrap(), entry["format"].as_str().unwrap());
        let result = read_gauge(&engine(), shared(name).unwrap(), &ReadOptions::new());
        if entry["plaquette"].is_null() {
            refused(result, if format.contains("SU(2)") { "SU(2)" } else { "spinor" });
            continue;
        }
        let (gauge, info) = result.unwrap();
        let near = |value: f64, key| (value - entry[key].as_f64().unwrap()).abs() < 1e-13;
        let unitarity = if info.zero_links > 0 { 1.0 } else { info.unitarity };
        assert!(format.to_lowercase().contains(&info.format.to_string()), "{name}");
        assert_eq!(serde_json::json!(gauge.dims()), entry["dims_xyzt"], "{name}");
        assert!(near(info.plaquette, "plaquette") && near(info.link_trace, "link_trace"), "{name}");
        assert!(near(unitarity, "max_unitarity_deviation"), "{name}: {unitarity}");
        let is_hot = entry["plaquette"].as_f64().unwrap().abs() < 0.01;
        let warnings = usize::from(name == "milc_lat.sample.5p7" || is_hot);
        assert_eq!(info.warnings.len(), warnings, "{name}");
    }
}

#[test]
fn all_that_a_real_file_records_is_checked() {
    for (name, expected) in [
        ("milc_GF_555_6.1", &["NERSC checksum", "plaquette", "link trace"][..]),
        ("cl2qcd_conf.00200", &["SciDAC checksum", "plaquette"]),
        ("chroma_gfix.cfg1", &["SciDAC checksum"]),
        ("milc_lat.sample.l4448", &["MILC checksum"]),
        ("milc_lat.sample.5p7", &["MILC checksum (old signed form)"]),
        ("ddalphaamg_4x4x4x4b6.0000id3n1", &["plaquette"]),
        ("milc_lat.sample.l4448.foreign", &[]),
    ] {
        let Some(path) = shared(name) else { return };
        let (_, info) = read_gauge(&engine(), path, &ReadOptions::new()).unwrap();
        assert_eq!(info.checks.iter().map(|check| check.name).collect::<Vec<_>>(), expected);
    }
}

#[test]
fn our_writers_give_the_bytes_and_checksums_of_the_codes_own() {
    for (name, format, bits, site_size) in [
        ("toolbox_nersc.l8t4b3360", Format::Nersc, 64, 576),
        ("milc_lat.sample.l4444", Format::Milc, 32, 288),
        ("openqcd242_ym_craypat_openmp1_run3n1", Format::OpenQcd, 64, 576),
        ("milc_lat.sample.l4444.ildg", Format::Ildg, 32, 0),
        ("qlua_random-gauge.qio", Format::Ildg, 64, 0),
    ] {
        let Some(path) = shared(name) else { return };
        let theirs = std::fs::read(path).unwrap();
        let (links, their_info) = read(&theirs).unwrap();
        let ours = links.written(format, bits);
        // LIME files end in XML, so for them the checksum alone vouches.
        let len = site_size * links.values.len() / 36;
        assert!(ours[ours.len() - len..] == theirs[theirs.len() - len..], "{name}");
        if format != Format::OpenQcd {
            assert_eq!(read(&ours).unwrap().1.checks[0], their_info.checks[0], "{name}");
        }
    }
}

#[test]
fn reunitarizing_keeps_an_open_boundary() {
    let Some(path) = shared("hirep_openQCD_qcd1_ob_L8T8_b12.0_c1.1329_k0.07n1") else { return };
    let [stored, projected] = [false, true].map(|reunitarize| {
        let options = ReadOptions::new().reunitarize(reunitarize);
        let (gauge, info) = read_gauge(&engine(), &path, &options).unwrap();
        assert_eq!(info.zero_links, 512);
        Links::of(&gauge)
    });
    assert!(stored.distance(&projected) < 1e-14);
}
