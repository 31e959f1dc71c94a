//! `bench` and `roofline`: what they select, count and refuse. No test depends on a speed.

use multishift::{Method, Simd};
use serde_json::json;

use crate::harness::{Folder, assert_close, each, number, numbers};

const QUICK: &str = "--dims 4,4,4,4 --seconds 0 --rounds 1";

#[test]
fn bench_times_every_operator_and_method_by_default() {
    let json = Folder::empty().json(&format!("bench {QUICK} --threads 1"));
    let cases = json["cases"].as_array().unwrap();
    assert_eq!(cases.iter().filter(|case| case["solver"].is_null()).count(), 10);
    for method in Method::ALL {
        let own = cases.iter().filter(|case| case["solver"] == method.to_string());
        assert_eq!(each(&own.cloned().collect(), "shifts"), json!([1, 4, 8, 16, 32]), "{method}");
    }
    for case in cases {
        let ns = number(&case["ns_per_site"]);
        let rates = ["gflops", "gbytes_per_second"].map(|key| number(&case[key]) * ns);
        assert_close(
            &rates,
            &["flops_per_site", "bytes_per_site"].map(|key| number(&case[key])),
            1e-9,
        );
        assert!(number(&case["least_ns_per_site"]) <= ns && number(&case["spread"]) >= 0.0);
    }
    assert!(number(&json["read_bandwidth"][0]["gbytes_per_second"]) > 0.0);
}

#[test]
fn bench_takes_every_combination_of_its_lists_in_every_round() {
    let json = Folder::empty().json(
        "bench --dims 4,4,4,4 --dims 4x4x4x6 --threads 1,2 --simd auto,scalar --solver cg \
         --precision double,single --shifts 1,3 --window auto,2 --rounds 3 --seconds 0",
    );
    let cases = json["cases"].as_array().unwrap();
    assert_eq!(cases.len(), 64);
    assert_eq!(each(&json["read_bandwidth"], "threads"), json!([1, 2]));
    let last =
        ["dims", "threads", "simd", "precision", "shifts", "window"].map(|key| &cases[63][key]);
    assert_eq!(json!(last), json!([[4, 4, 4, 6], 2, "scalar", "single", 3, 2]));

    let [one, three] = [61, 63].map(|index| numbers(&cases[index]["rounds_ns_per_site"]));
    let mut ratios = [0, 1, 2].map(|round| three[round] / one[round]);
    ratios.sort_by(f64::total_cmp);
    assert_close(&[number(&cases[63]["ratio_to_one_shift"])], &[ratios[1]], 1e-9);
}

#[test]
fn what_does_not_fit_is_left_out_with_a_note() {
    let line = "bench --dims 3,3,3,3 --solver none --seconds 0 --rounds 1";
    let run = Folder::empty().run(line).expect(0).says("even extents").says("narrower");
    assert!(run.stdout.contains("staggered") && !run.stdout.contains("schur"), "{}", run.stdout);
}

#[test]
fn wrong_options_are_refused_and_nothing_is_written() {
    let folder = Folder::empty();
    for (options, cause) in [
        ("--dims 4,4,4", "four values"),
        ("--dims 4,4,4,1", "out of range"),
        ("--operator overlap", "schur-normal"),
        ("--solver gmres", "none, bicgstab"),
        (
            "--operator clover --solver cg",
            "definite, and the operator clover is not; use bicgstab\n",
        ),
        ("--operator schur --solver bicgstab --shifts 4", "one shift"),
        ("--shifts 0", "--shifts"),
        ("--shifts 100000", "4096"),
        ("--window 1000", "256"),
        ("--precision half", "single"),
        ("--rounds 0", "--rounds"),
        ("--seconds -1", "--seconds"),
        ("--threads 1,0", "threads"),
    ] {
        for command in ["bench", "roofline --plot r.svg"] {
            folder.run(&format!("{command} --dims 2,2,2,2 {options}")).expect(2).says(cause);
        }
    }
    folder.run("roofline --threads 1,2").expect(2).says("only bench");
    folder.run("roofline --plot missing/r.svg").expect(2).says("missing");
    assert!(folder.files().is_empty());
}

#[test]
fn roofline_gives_each_kernel_a_roof_from_the_measured_ceilings_and_draws_it() {
    let folder = Folder::empty();
    let json = folder.json(&format!("roofline {QUICK} --plot r.svg"));
    let svg = String::from_utf8(folder.read("r.svg")).unwrap();
    let (peaks, levels) = (json["peaks"].as_array().unwrap(), each(&json["levels"], "name"));
    let levels = levels.as_array().unwrap();
    assert_eq!(peaks.len(), 2 * Simd::available().len());
    assert_eq!((&levels[0], levels.last()), (&json!("L1"), Some(&json!("memory"))));

    let kernels = json["kernels"].as_array().unwrap();
    assert_eq!(kernels.len(), 2 * (10 + 4));
    for kernel in kernels {
        let ran = |peak: &&serde_json::Value| {
            ["simd", "precision"].iter().all(|key| peak[key] == kernel[key])
        };
        let (peak, roof) = (peaks.iter().find(ran).unwrap(), number(&kernel["roof_gflops"]));
        if kernel["bound"] == "arithmetic" {
            assert_eq!(roof, number(&peak["gflops"]));
        } else {
            assert!(levels.contains(&kernel["bound"]) && roof < number(&peak["gflops"]));
            let level = levels.iter().position(|name| *name == kernel["bound"]).unwrap();
            let bandwidth = number(&json["levels"][level]["gbytes_per_second"]);
            assert_close(&[roof], &[bandwidth * number(&kernel["intensity"])], 1e-12);
        }
        let reached = number(&kernel["gflops"]) / roof;
        assert_close(&[number(&kernel["fraction_of_roof"])], &[reached], 1e-9);
        assert!(svg.contains(kernel["name"].as_str().unwrap()));
    }
    // A dot and its outline, in the chart and in the key.
    assert_eq!(svg.matches("<circle").count(), 4 * kernels.len());
}

#[test]
fn roofline_times_a_case_that_is_too_large_for_the_cache_on_a_smaller_lattice_too() {
    let line = "roofline --dims 8,8,8,8 --operator hisq-normal,hermitian --solver minres";
    let options = "--shifts 128 --window 2 --precision double --seconds 0";
    let json = Folder::empty().json(&format!("{line} {options}"));
    let caches = json["levels"].as_array().unwrap().iter();
    let caches: f64 = caches.filter_map(|level| level["capacity_bytes"].as_f64()).sum();
    assert_eq!(each(&json["kernels"], "operator"), json!(["hisq-normal", "hermitian"]));
    for kernel in json["kernels"].as_array().unwrap() {
        let sites: f64 = numbers(&kernel["in_cache_dims"]).iter().product();
        let pass = number(&kernel["bytes_per_site"]) / number(&kernel["passes"]);
        assert!(sites == 256.0 || sites * pass < caches, "{kernel}");
        let is_own = kernel["in_cache_ns_per_site"] == kernel["ns_per_site"];
        assert_eq!(is_own, sites == 4096.0, "{kernel}");
        let at_ceiling = kernel["limit"] == "bandwidth" || kernel["limit"] == "arithmetic";
        assert_eq!(at_ceiling, number(&kernel["fraction_of_roof"]) >= 0.7, "{kernel}");
    }
}
