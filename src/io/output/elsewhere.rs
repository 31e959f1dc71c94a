//! What stands in for `linux` on other systems.

use std::fs::File;
use std::io;
use std::path::Path;

pub fn create_unnamed(_: &Path) -> Option<File> {
    None
}

pub fn link(_: &File, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

pub fn reserve(_: &File, _: u64) -> io::Result<()> {
    Ok(())
}

pub fn address(_: &File) -> Option<String> {
    None
}

pub fn open_address(_: &str) -> Option<File> {
    None
}

pub fn open_shared(path: &Path) -> io::Result<File> {
    File::options().write(true).open(path)
}
