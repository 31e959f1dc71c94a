//! Gauge files of other codes, and files of sources and solutions.
//!
//! A gauge file is recognised by its content, and all that it records about its links is verified.
//! On an engine with several [`Ranks`](crate::Ranks), each reads and writes its own part.
//!
//! ```
//! use multishift::io::{self, Format, Output, ReadOptions, WriteOptions};
//! use multishift::{Engine, GaugeField};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("free.ildg");
//! let engine = Engine::new()?;
//! let free = GaugeField::unit(&engine, [4, 4, 4, 8])?;
//! io::write_gauge(Output::create(&path, &[])?, &free, Format::Ildg, &WriteOptions::new())?;
//!
//! let (gauge, info) = io::read_gauge(&engine, &path, &ReadOptions::new())?;
//! assert_eq!((info.format, gauge.dims(), info.plaquette), (Format::Ildg, [4, 4, 4, 8], 1.0));
//! # Ok::<(), multishift::Error>(())
//! ```

mod array;
mod binary;
mod checks;
mod columns;
mod extents;
mod formats;
mod guesses;
mod header;
mod input;
mod metadata;
mod order;
mod output;
mod positioned;
mod read;
mod reals;
mod solutions;
mod source;
#[cfg(test)]
mod tests;
mod text;
mod unitarity;
mod write;

pub use array::Axes;
pub use checks::Check;
pub use columns::SourceReader;
pub use formats::Format;
pub use guesses::read_guesses;
pub use metadata::Metadata;
pub use output::Output;
pub use read::{GaugeInfo, ReadOptions, read_gauge};
pub use solutions::SolutionWriter;
pub use source::read_source;
pub use write::{WriteOptions, write_gauge};
