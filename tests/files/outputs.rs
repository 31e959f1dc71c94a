//! An output appears whole or not at all, and never replaces an input.

use std::fs;
use std::io::Write;
use std::path::Path;

use multishift::io::Output;

use crate::harness::{names_in, refused};

fn started(path: &Path, text: &str) -> Output {
    let mut output = Output::create(path, &[]).unwrap();
    output.write_all(text.as_bytes()).and_then(|()| output.flush()).unwrap();
    output
}

#[test]
fn an_older_file_stays_until_the_commit() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out");
    drop(started(&path, "dropped"));
    assert!(names_in(folder.path()).is_empty());

    started(&path, "older").commit().unwrap();
    let newer = started(&path, "newer");
    drop(started(&path, "dropped"));
    assert_eq!(fs::read_to_string(&path).unwrap(), "older");
    newer.commit().unwrap();
    assert_eq!(fs::read_to_string(&path).unwrap(), "newer");
    assert_eq!(names_in(folder.path()), ["out"]);
}

#[test]
fn outputs_appear_together_or_not_at_all() {
    let (folder, doomed) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let start = |name| started(&folder.path().join(name), name);
    refused(Output::commit_all(vec![start("a"), start("./a")]), "two outputs");
    let homeless = started(&doomed.path().join("b"), "b");
    drop(doomed);
    refused(Output::commit_all(vec![start("a"), homeless]), "cannot write");
    assert!(names_in(folder.path()).is_empty());

    Output::commit_all(vec![start("a"), start("b")]).unwrap();
    assert_eq!(names_in(folder.path()), ["a", "b"]);
}

#[test]
fn a_path_that_cannot_be_written_shows_at_once() {
    let folder = tempfile::tempdir().unwrap();
    let create = |name: &str| Output::create(folder.path().join(name), &[]);
    let locked = folder.path().join("locked");
    fs::write(&locked, "").unwrap();
    let mut permissions = fs::metadata(&locked).unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(&locked, permissions).unwrap();

    refused(create("."), "directory");
    refused(create("locked"), "read-only");
    refused(create("new/"), "does not name a file");
    refused(Output::create("", &[]), "does not name a file");
    for name in ["absent/out", "locked/out", &"x".repeat(300)] {
        refused(create(name), "cannot write");
    }
    assert_eq!(names_in(folder.path()), ["locked"]);
}

#[cfg(unix)]
#[test]
fn an_input_is_safe_under_any_name() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    fs::write(path("in"), "precious").unwrap();
    fs::hard_link(path("in"), path("hard")).unwrap();
    std::os::unix::fs::symlink("in", path("soft")).unwrap();
    std::os::unix::fs::symlink(".", path("here")).unwrap();
    for input in ["in", "soft"] {
        for name in ["in", "./in", "hard", "soft", "here/in"] {
            refused(Output::create(path(name), &[&path(input)]), "would replace the input");
        }
    }
}

#[cfg(unix)]
#[test]
fn links_and_permissions_are_kept() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    let mode = |name| fs::metadata(path(name)).unwrap().permissions().mode() & 0o777;
    symlink("real", path("link")).unwrap();
    started(&path("link"), "first").commit().unwrap();
    fs::write(path("ordinary"), "").unwrap();
    assert_eq!(mode("real"), mode("ordinary"));

    fs::set_permissions(path("real"), fs::Permissions::from_mode(0o600)).unwrap();
    started(&path("link"), "second").commit().unwrap();
    assert!(path("link").is_symlink() && mode("real") == 0o600);
    assert_eq!(fs::read_to_string(path("real")).unwrap(), "second");
}
