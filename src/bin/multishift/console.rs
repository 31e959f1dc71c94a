//! Standard output and standard error. Neither panics when its reader has gone.

use std::fmt::Display;
use std::io::{ErrorKind, Write, stderr, stdout};
use std::sync::OnceLock;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use multishift::{Engine, Simd};

use crate::Result;

/// This process's number, if it is one of several.
static RANK: OnceLock<usize> = OnceLock::new();

/// From now on only rank 0 prints anything but an error, and nobody draws a bar.
#[cfg(feature = "mpi")]
pub fn become_rank(rank: usize) {
    RANK.get_or_init(|| rank);
}

fn is_silent() -> bool {
    RANK.get().is_some_and(|&rank| rank > 0)
}

/// Writes lines to standard output. A reader that has seen enough, such as `head`, is no failure.
pub fn print(text: &str) -> Result<()> {
    if is_silent() {
        return Ok(());
    }
    let mut out = stdout().lock();
    match writeln!(out, "{}", text.trim_end()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(format!("cannot write to standard output: {error}").into())
        }
        _ => Ok(()),
    }
}

/// Tells of a choice that was made for the user.
pub fn note(message: impl Display) {
    if !is_silent() {
        tell("note", message);
    }
}

/// As `note`, from every rank.
pub fn note_of_each(message: impl Display) {
    match RANK.get() {
        Some(rank) => tell("note", format_args!("rank {rank}: {message}")),
        None => note(message),
    }
}

/// Tells of something that puts a result in doubt.
pub fn warn(message: impl Display) {
    if !is_silent() {
        tell("warning", message);
    }
}

/// Tells why the command is refused.
pub fn error(message: impl Display) {
    tell("error", message);
}

fn tell(label: &str, message: impl Display) {
    // If standard error is closed, there is nowhere left to say so.
    let _ = stderr().write_all(format!("{label}: {message}\n").as_bytes());
}

/// A bar of `steps` steps on standard error, drawn only on a terminal and wiped when dropped.
pub fn progress_bar(work: &'static str, steps: u64) -> ProgressBar {
    if RANK.get().is_some() {
        return ProgressBar::hidden();
    }
    let style =
        ProgressStyle::with_template("{prefix} [{bar:24}] {percent:>3}% {eta:>4} {wide_msg}")
            .expect("the template is well-formed");
    ProgressBar::new(steps)
        .with_style(style.progress_chars("=> "))
        .with_prefix(work)
        .with_finish(ProgressFinish::AndClear)
}

/// The extents as in a message: `8x8x8x16`.
pub fn extents(dims: [usize; 4]) -> String {
    dims.map(|extent| extent.to_string()).join("x")
}

/// Says so if the extents forced a narrower instruction set than the engine's.
pub fn note_narrower_lanes(engine: &Engine, used: Simd, dims: [usize; 4]) {
    if used != engine.simd() {
        let (extents, widest) = (extents(dims), engine.simd());
        note(format_args!(
            "the extents {extents} cannot fill the lanes of {widest}; falling back to the narrower {used}"
        ));
    }
}
