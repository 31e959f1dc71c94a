//! Files without a name, and room that is claimed ahead.

use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;

use rustix::fs::{AtFlags, CWD, FallocateFlags, Mode, OFlags};
use rustix::io::Errno;
use rustix::process::{Resource, getrlimit};

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

fn handle(file: &File) -> PathBuf {
    format!("/proc/self/fd/{}", file.as_raw_fd()).into()
}

pub fn create_unnamed(folder: &Path) -> Option<File> {
    let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
    let file = File::from(rustix::fs::open(folder, flags, Mode::from(0o666)).ok()?);
    handle(&file).exists().then_some(file)
}

pub fn link(file: &File, name: &Path) -> io::Result<()> {
    Ok(rustix::fs::linkat(CWD, handle(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
}

pub fn reserve(file: &File, len: u64) -> io::Result<()> {
    // Going past this limit would end the process with a signal, and no message.
    if getrlimit(Resource::Fsize).current.is_some_and(|limit| len > limit) {
        return Err(Errno::FBIG.into());
    }
    match rustix::fs::fallocate(file, FallocateFlags::KEEP_SIZE, 0, len) {
        Err(cause @ (Errno::NOSPC | Errno::DQUOT | Errno::FBIG)) => Err(cause.into()),
        // Not every file system can reserve.
        _ => Ok(()),
    }
}

/// What another process on this machine needs to open a file that has no name.
pub fn address(file: &File) -> Option<String> {
    Some(format!(
        "/proc/{}/fd/{} {}",
        std::process::id(),
        file.as_raw_fd(),
        identity(&file.metadata().ok()?)
    ))
}

fn identity(file: &std::fs::Metadata) -> String {
    format!("{}:{}", file.dev(), file.ino())
}

/// In another container the same path may lead to another file, which is left alone.
pub fn open_address(address: &str) -> Option<File> {
    let (path, expected) = address.split_once(' ')?;
    (identity(&std::fs::metadata(path).ok()?) == expected)
        .then(|| open_shared(Path::new(path)).ok())?
}

/// Opens a file into which other machines write too.
///
/// An NFS client sends whole pages unless its writes are synchronous, which would wipe the bytes of
/// another machine that lie in the same page.
pub fn open_shared(path: &Path) -> io::Result<File> {
    let is_nfs = rustix::fs::statfs(path)?.f_type == rustix::fs::NFS_SUPER_MAGIC;
    let flags = if is_nfs { OFlags::DSYNC } else { OFlags::empty() };
    Ok(rustix::fs::open(path, flags | OFlags::WRONLY | OFlags::CLOEXEC, Mode::empty())?.into())
}
