//! A file that appears whole or not at all.

mod parts;
#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(not(target_os = "linux"), path = "elsewhere.rs")]
mod system;

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

pub(super) use parts::{Field, Sites};

use crate::error::{Error, ErrorKind, Result};
use crate::ranks::Ranks;

const BUFFER: usize = 128 << 10;

/// A file that takes its name only when it is committed. Dropping it leaves nothing, and leaves an
/// older file of that name as it was.
///
/// On Linux it has no name at all until then, so that not even a killed process leaves anything.
/// Where the file system cannot do that, it is a hidden `.multishift-*` file beside the target.
#[derive(Debug)]
pub struct Output {
    file: BufWriter<File>,
    temporary: Option<TempPath>,
    /// That name, on the ranks that do not own it too.
    hidden: Option<PathBuf>,
    /// As the caller gave it.
    path: PathBuf,
    /// Absolute, with symbolic links followed.
    target: PathBuf,
    /// All write their sites. Only the first writes the rest, and names the file.
    ranks: AssertUnwindSafe<Ranks>,
    /// Among several ranks, a failure waits here until they next agree.
    failure: Option<Error>,
}

/// Whether a file may do without a name until it is committed.
#[derive(Clone, Copy, PartialEq)]
enum Naming {
    Late,
    Hidden,
}

impl Output {
    /// Starts the file at once, so that a path which cannot be written shows before any long work.
    ///
    /// Refuses a path that leads to the same file as one of `inputs`, also through links.
    pub fn create(path: impl AsRef<Path>, inputs: &[&Path]) -> Result<Self> {
        let path = path.as_ref();
        Self::start(path, inputs, Naming::Late).map_err(|cause| unwritable(path, cause))
    }

    fn start(path: &Path, inputs: &[&Path], naming: Naming) -> io::Result<Self> {
        let older = match fs::metadata(path) {
            Ok(older) if older.is_dir() => return Err(io::Error::other("it is a directory")),
            Ok(older) if !older.is_file() => {
                return Err(io::Error::other("it is a pipe or device"));
            }
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
            older => older.ok(),
        };
        let target = resolve(path)?;
        if let Some(input) = inputs.iter().find(|input| is_same_file(input, &target)) {
            return Err(io::Error::other(format!(
                "that would replace the input {}",
                input.display()
            )));
        }
        if older.as_ref().is_some_and(|older| older.permissions().readonly()) {
            return Err(io::Error::other("it is read-only"));
        }
        let (file, temporary) = match (naming == Naming::Late)
            .then(|| system::create_unnamed(folder_of(&target)))
            .flatten()
        {
            Some(file) => (file, None),
            None => {
                let (file, name) = hidden(&target, |name| File::create_new(name))?;
                (file, Some(name))
            }
        };
        if let Some(older) = older {
            // Some file systems have no permissions to keep.
            let _ = file.set_permissions(older.permissions());
        }
        let hidden = temporary.as_deref().map(Path::to_owned);
        Ok(Self { temporary, hidden, ..Self::around(file, path, target) })
    }

    fn around(file: File, path: &Path, target: PathBuf) -> Self {
        let (file, ranks) =
            (BufWriter::with_capacity(BUFFER, file), AssertUnwindSafe(Ranks::default()));
        Self {
            file,
            temporary: None,
            hidden: None,
            path: path.to_owned(),
            target,
            ranks,
            failure: None,
        }
    }

    pub(super) fn ranks(&self) -> &Ranks {
        &self.ranks
    }

    /// The name that it has until it is committed, if any: what a killed process would leave.
    pub fn hidden_path(&self) -> Option<&Path> {
        self.hidden.as_deref()
    }

    /// The path that it was created for.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Puts the data on the disk, and then gives the file its name.
    pub fn commit(self) -> Result<()> {
        Self::commit_all(vec![self])
    }

    /// Commits several files together: none is named until all are on the disk.
    pub fn commit_all(mut outputs: Vec<Self>) -> Result<()> {
        let widest = outputs.iter().map(Self::ranks).max_by_key(|ranks| ranks.count());
        let ranks = widest.cloned().unwrap_or_default();
        ranks.agree(Self::sync_all(&mut outputs))?;
        outputs.retain(|output| output.ranks.rank() == 0);
        ranks.agree(Self::name_all(outputs))
    }

    fn sync_all(outputs: &mut [Self]) -> Result<()> {
        for (count, output) in outputs.iter().enumerate() {
            if outputs[..count].iter().any(|earlier| earlier.target == output.target) {
                return Err(unwritable(
                    &output.path,
                    io::Error::other("two outputs have this name"),
                ));
            }
        }
        for Self { file, path, failure, .. } in outputs {
            failure.take().map_or(Ok(()), Err)?;
            let synced = file.flush().and_then(|()| file.get_ref().sync_all());
            synced.map_err(|cause| unwritable(path, cause))?;
        }
        Ok(())
    }

    fn name_all(outputs: Vec<Self>) -> Result<()> {
        // A directory entry can need room too, and a link cannot replace a file. So all get a
        // hidden name first, and what is left are renames.
        let named = outputs.into_iter().map(|Self { file, temporary, path, target, .. }| {
            let link = || Ok(hidden(&target, |name| system::link(file.get_ref(), name))?.1);
            let name = temporary.map_or_else(link, Ok).map_err(|cause| unwritable(&path, cause))?;
            Ok((name, path, target))
        });
        for (name, path, target) in named.collect::<Result<Vec<_>>>()? {
            name.persist(target).map_err(|failure| unwritable(&path, failure.error))?;
        }
        Ok(())
    }

    /// Claims room for a file of at least `len` bytes, so that a full disk shows now.
    pub(super) fn reserve(&mut self, len: u64) -> Result<()> {
        self.attempt(|file| system::reserve(file.get_ref(), len))
    }

    pub(super) fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.attempt(|file| file.write_all(bytes))
    }

    pub(super) fn seek(&mut self, offset: u64) -> Result<()> {
        self.attempt(|file| file.seek(SeekFrom::Start(offset)).map(drop))
    }

    /// Fails on every rank if a step has failed on any.
    pub(super) fn settle(&mut self) -> Result<()> {
        self.ranks.agree(self.failure.clone().map_or(Ok(()), Err))
    }

    /// A step of the first rank.
    fn attempt(&mut self, step: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
        if self.ranks.rank() > 0 || self.failure.is_some() {
            return Ok(());
        }
        let result = step(&mut self.file).map_err(|cause| unwritable(&self.path, cause));
        if self.ranks.count() == 1 {
            return result;
        }
        self.failure = result.err();
        Ok(())
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.ranks.count() {
            1 => self.file.write(bytes),
            _ => self.put(bytes).map(|()| bytes.len()).map_err(io::Error::other),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self.ranks.count() {
            1 => self.file.flush(),
            _ => self.attempt(Write::flush).map_err(io::Error::other),
        }
    }
}

fn unwritable(path: &Path, cause: io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("cannot write {}: {cause}", path.display()))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Where a file written to `path` would lie, whether or not it exists yet.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    const MOST_LINKS: usize = 64;
    let follow = |link: &PathBuf| Some(folder_of(link).join(fs::read_link(link).ok()?));
    let chain = std::iter::successors(Some(path.to_owned()), follow);
    let path = chain.take(MOST_LINKS).last().unwrap_or_default();
    // `file_name` overlooks a last `/` or `/.`, with which the path names a directory.
    let whole = path.as_os_str().as_encoded_bytes();
    let name = path.file_name().filter(|name| whole.ends_with(name.as_encoded_bytes()));
    let name = name.ok_or_else(|| io::Error::other("it does not name a file"))?;
    Ok(folder_of(&path).canonicalize()?.join(name))
}

fn is_same_file(input: &Path, target: &Path) -> bool {
    #[cfg(unix)]
    if let (Ok(a), Ok(b)) = (fs::metadata(input), fs::metadata(target)) {
        use std::os::unix::fs::MetadataExt;
        return (a.dev(), a.ino()) == (b.dev(), b.ino());
    }
    resolve(input).is_ok_and(|input| input == target)
}

/// Has `make` create a file under a fresh name beside `target`, which goes when it is dropped.
fn hidden<T>(target: &Path, make: impl FnMut(&Path) -> io::Result<T>) -> io::Result<(T, TempPath)> {
    let mut builder = tempfile::Builder::new();
    Ok(builder.prefix(".multishift-").make_in(folder_of(target), make)?.into_parts())
}
