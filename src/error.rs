//! The one error type of the crate.

/// The result of anything that can be given bad input.
pub type Result<T> = std::result::Result<T, Error>;

/// A refusal, with a message that names the cause.
///
/// A solve that misses its tolerance is not an error: its report says so.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// The class of an [`Error`], for programs that react to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An argument is out of range, or does not fit the others.
    InvalidArgument,
    /// The request makes sense, but not on this CPU, for this system or in this format.
    Unsupported,
    /// The fields do not fit in memory.
    OutOfMemory,
    /// The operating system refused a file or a thread.
    Io,
    /// A file is cut, damaged or not what it should be.
    BadFile,
    /// A file's data disagree with a checksum, plaquette or link trace that it records.
    Checksum,
    /// The order of an array's axes is in doubt, or the one given does not fit the file.
    AxisOrder,
}

impl ErrorKind {
    pub(crate) const ALL: [Self; 7] = [
        Self::InvalidArgument,
        Self::Unsupported,
        Self::OutOfMemory,
        Self::Io,
        Self::BadFile,
        Self::Checksum,
        Self::AxisOrder,
    ];
}

impl Error {
    /// The class of this error.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidArgument, message)
    }

    pub(crate) fn unsupported(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Unsupported, message)
    }
}
