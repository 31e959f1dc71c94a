//! `generate`.

use crate::harness::{Folder, number};

#[test]
fn the_file_is_nersc_with_the_reported_plaquette() {
    let folder = Folder::empty();
    let made = folder.json("generate out --dims 4,3,2,5 --beta 5.7 --sweeps 10 --seed 3");
    assert!(folder.read("out").starts_with(b"BEGIN_HEADER"));
    let read = folder.json("info out");
    assert_eq!(read["dims"], serde_json::json!([4, 3, 2, 5]));
    assert_eq!(made["dims"], read["dims"]);
    assert!((number(&made["plaquette"]) - number(&read["plaquette"])).abs() < 1e-14);
    assert!((0.45..0.65).contains(&number(&made["plaquette"])));
}

#[test]
fn the_seed_alone_decides_the_links() {
    let folder = Folder::empty();
    let links = |options: &str| {
        folder.run(&format!("generate out --dims 4,4,2,6 --beta 6 --sweeps 3 {options}")).expect(0);
        let file = folder.read("out");
        file[file.len() - 192 * 576..].to_vec()
    };
    let first = links("--seed 1 --threads 1");
    assert!(first == links("--seed 1 --threads 3"));
    assert!(first == links("--seed 1 --threads 2 --simd scalar"));
    assert!(first != links("--seed 2"));
}
