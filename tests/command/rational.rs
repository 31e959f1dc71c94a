//! `multishift rational`, against the figures that MILC publishes for its own functions.

use serde_json::Value;

use crate::common::shared;
use crate::harness::{Folder, assert_close, number, numbers};

fn evaluate(terms: &Value, x: f64) -> f64 {
    let fractions = numbers(&terms["residues"]).into_iter().zip(numbers(&terms["shifts"]));
    number(&terms["constant"]) + fractions.map(|(a, shift)| a / (x + shift)).sum::<f64>()
}

#[test]
fn the_errors_are_milcs() {
    let Some(path) = shared("../rationals.json") else { return };
    let cases: Vec<Value> = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    assert!(!cases.is_empty());
    for case in cases {
        let list = |key: &str| case[key].to_string().replace(['[', ']', '"'], "");
        let [powers, offsets, interval, degree] =
            ["powers", "offsets", "interval", "degree"].map(list);
        let json = Folder::empty().json(&format!(
            "rational --power {powers} --offset {offsets} --interval {interval} --degree {degree}"
        ));
        // MILC's figure has seven digits, and leaves out the rounding that the bound allows for.
        let (published, bound) = (number(&case["error"]), number(&json["error_bound"]));
        assert_close(&[bound], &[published], 3e-5);
        let (powers, offsets) = (numbers(&json["powers"]), numbers(&json["offsets"]));
        let error = |x: f64| {
            let exact: f64 = powers.iter().zip(&offsets).map(|(&p, a)| (x + a).powf(p)).product();
            (evaluate(&json, x) / exact - 1.0).abs()
        };
        let largest = (0..30_000).map(|k| error(90.0 * 0.999_f64.powi(k))).fold(0.0, f64::max);
        assert!(largest <= bound);
        assert_close(&[largest], &[published], 1e-5);
    }
}

/// The coefficients are from MILC's ks_imp_rhmc/remez-milc/rationals.sample_2.
#[test]
fn a_milc_block_has_milcs_keys_and_numbers() {
    let line = "rational --power 2/8,0.125 --offset 4e-4,0.01 --interval 1e-15,90 --degree 12";
    let text = Folder::empty().run(&format!("{line} --milc GR,FA")).expect(0).stdout;
    let lines = text.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    let (keys, values): (Vec<_>, Vec<_>) = lines.map(|line| line.split_once(' ').unwrap()).unzip();
    let block = [&["y", "z", "m", "order"][..], &["res"; 13], &["pole"; 13]].concat();
    let expected =
        ["GR", "FA"].map(|tag| block.iter().map(|key| format!("{key}_{tag}")).collect::<Vec<_>>());
    assert_eq!(keys, expected.concat());
    assert_eq!(values[..4], ["2 1 0 0", "8 8 1 1", "0.01 0.05 0 0", "12"]);
    assert_eq!([values[17], values[30]], ["99.9", "-2 -1 0 0"]);
    let found = [4, 5, 18, 29, 34, 46, 48].map(|line| values[line].parse().unwrap());
    let milcs =
        [17.935943, -4.2346295e-6, 5.2899759e-4, 734.73857, 0.055753967, 21.720781, 4.6411484e-4];
    assert_close(&found, &milcs, 1e-6);
}

#[test]
fn the_table_and_the_json_hold_a_function_and_its_inverse() {
    let (folder, line) =
        (Folder::empty(), "rational --power -1/3 --interval 0.01,10 --accuracy 1e-9 --inverse");
    let (json, table) = (folder.json(line), folder.run(line).expect(0).stdout);
    assert_close(&[evaluate(&json, 8.0), evaluate(&json["inverse"], 8.0)], &[0.5, 2.0], 1e-9);
    let printed: Vec<f64> = table.split_whitespace().filter_map(|word| word.parse().ok()).collect();
    let near = |a: &f64| printed.iter().any(|b| (a / b - 1.0).abs() < 1e-15);
    for terms in [&json, &json["inverse"]] {
        assert!(numbers(&terms["residues"]).iter().chain(&numbers(&terms["shifts"])).all(near));
    }
}

#[test]
fn wrong_calls_are_refused() {
    for (line, words) in [
        ("--power 1/2 --interval 1,2", "--degree"),
        ("--power 1/2 --interval 1,2 --degree 2 --accuracy 1e-3", "cannot be used with"),
        ("--power 1/0 --interval 1,2 --degree 2", "not finite"),
        ("--power 1/2 --interval 1 --degree 2", "two values"),
        ("--power 1/2 --interval -1,2 --degree 2", "interval"),
        ("--power 1/2,1/4 --interval 1,2 --degree 2", "--offset"),
        ("--power 1/2 --interval 1,2 --degree 2 --milc XY", "MD, GR and FA"),
        ("--power 0.123456789 --interval 1,2 --degree 2 --milc MD", "as a fraction"),
        (
            "--power .1,.1,.1,.1,.1 --offset 1,2,3,4,5 --interval 1,2 --degree 2 --milc MD",
            "4 factors",
        ),
    ] {
        Folder::empty().run(&format!("rational {line}")).expect(2).says(words);
    }
}
