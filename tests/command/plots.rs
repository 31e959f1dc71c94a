//! `--plot`.

use crate::harness::{Folder, Run};

fn svg(folder: &Folder) -> String {
    let svg = String::from_utf8(folder.read("p.svg")).unwrap();
    assert!(svg.starts_with("<svg") && svg.trim_end().ends_with("</svg>"));
    assert!(!svg.contains("NaN"));
    svg
}

#[test]
fn a_propagator_shows_estimates_true_residuals_and_correlators() {
    let folder = Folder::new();
    folder.run("propagator g --kappa 0.12,0.1 --plot p.svg").expect(0);
    let svg = svg(&folder);
    for words in ["recursive estimate", "true residual", "Pion", "kappa 0.12", "1e-10"] {
        assert!(svg.contains(words), "{words}");
    }
    let is_history = |line: &&str| line.starts_with("<polyline") && line.matches(',').count() > 6;
    assert_eq!(svg.lines().filter(is_history).count(), 2);
}

#[test]
fn extreme_solves_still_have_a_picture() {
    let folder = Folder::new();
    let many: Vec<_> = (0..100).map(|shift| shift.to_string()).collect();
    for (options, status) in [
        (format!("--shifts {}", many.join(",")), 0),
        ("--shifts 0 --system schur-normal --source point:1,0,0,0".into(), 0),
        ("--shifts 0,1e300 --tol 1e-300,1e300".into(), 3),
    ] {
        folder.run(&format!("solve g --mass 0.3 --plot p.svg {options}")).expect(status);
        assert!(svg(&folder).contains("relative residual"));
    }
}

#[cfg(unix)]
#[test]
fn a_file_name_stays_text() {
    let (folder, name) = (Folder::new(), "<b>&\u{1}");
    std::fs::rename(folder.path("g"), folder.path(name)).unwrap();
    Run::of(folder.command("solve --mass 1 --shifts 0 --plot p.svg").arg(name)).expect(0);
    assert!(svg(&folder).contains("&lt;b&gt;&amp;\u{fffd}"));
}
