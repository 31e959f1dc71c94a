//! What several test programs use.

use std::path::{Path, PathBuf};

/// A file of other people's data, which lie beside the repository.
pub fn shared(name: &str) -> Option<PathBuf> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/gauge").join(name);
    if !path.exists() {
        assert!(std::env::var("CI").as_deref() != Ok("true"), "{} is missing", path.display());
        eprintln!("not tested: {} is missing", path.display());
    }
    path.exists().then_some(path)
}
