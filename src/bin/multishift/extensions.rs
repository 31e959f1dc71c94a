//! What the name of an output promises about its format.

use std::fmt::Display;
use std::path::Path;

use crate::console;

/// Extensions, what a reader expects of them, and the formats of ours that keep that promise.
const PROMISES: [(&[&str], &str, &[&str]); 15] = [
    (&["npy"], "NumPy", &["npy"]),
    (&["nersc"], "NERSC", &["nersc"]),
    (&["ildg"], "ILDG", &["ildg"]),
    (&["lime", "scidac", "usqcd", "qio"], "LIME", &["ildg", "scidac"]),
    (&["milc"], "MILC's format", &["milc"]),
    (&["openqcd", "oqcd"], "openQCD's format", &["openqcd"]),
    (&["svg"], "SVG", &["svg"]),
    (&["h5", "hdf5", "hdf", "he5", "nc"], "HDF5", &[]),
    (&["npz"], "a NumPy archive", &[]),
    (&["hirep", "ddalphaamg", "bridge", "szin"], "another code's format", &[]),
    (&["mat", "pkl", "pickle", "pt", "jld2", "parquet", "xlsx"], "another program's format", &[]),
    (&["txt", "csv", "tsv", "json", "xml", "yaml", "yml", "html"], "a kind of text", &[]),
    (&["gz", "bz2", "xz", "zst", "lz4", "zip", "7z", "tar", "tgz", "svgz"], "a packed file", &[]),
    (&["png", "jpg", "jpeg", "gif", "tif", "tiff", "bmp", "webp"], "a bitmap", &[]),
    (&["pdf", "eps", "ps"], "PDF or PostScript", &[]),
];

/// Warns if `path` is named like a file of another format than the one that it gets.
pub fn warn_if_misleading(path: &Path, format: impl Display, remedy: &str) {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let format = format.to_string();
    let promise = PROMISES.iter().find(|(extensions, ..)| extensions.contains(&&*extension));
    if let Some((_, expected, _)) = promise.filter(|(.., kept_by)| !kept_by.contains(&&*format)) {
        let written = match &*format {
            "npy" => "NumPy (npy)",
            "nersc" => "NERSC (nersc)",
            other => other,
        };
        console::warn(format_args!(
            "{} is written as {written}, though .{extension} suggests {expected}; {remedy}",
            path.display()
        ));
    }
}
