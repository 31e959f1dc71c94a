//! Reading and writing at an offset, which threads may do side by side.

use std::fs::File;
use std::io::Result;

#[cfg(unix)]
pub(super) fn read_at(file: &File, offset: u64, bytes: &mut [u8]) -> Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, offset)
}

#[cfg(unix)]
pub(super) fn write_at(file: &File, offset: u64, bytes: &[u8]) -> Result<()> {
    std::os::unix::fs::FileExt::write_all_at(file, bytes, offset)
}

#[cfg(windows)]
pub(super) fn read_at(file: &File, offset: u64, bytes: &mut [u8]) -> Result<()> {
    use std::os::windows::fs::FileExt;
    in_steps(bytes.len(), |done| file.seek_read(&mut bytes[done..], offset + done as u64))
}

#[cfg(windows)]
pub(super) fn write_at(file: &File, offset: u64, bytes: &[u8]) -> Result<()> {
    use std::os::windows::fs::FileExt;
    in_steps(bytes.len(), |done| file.seek_write(&bytes[done..], offset + done as u64))
}

#[cfg(windows)]
fn in_steps(len: usize, mut step: impl FnMut(usize) -> Result<usize>) -> Result<()> {
    let mut done = 0;
    while done < len {
        done += Some(step(done)?).filter(|&n| n > 0).ok_or(std::io::ErrorKind::UnexpectedEof)?;
    }
    Ok(())
}
