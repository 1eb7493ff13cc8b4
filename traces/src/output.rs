//! Writing a file whole or not at all, and the error of any write.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

/// A file that could not be written.
#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {cause}{}", path.display(), advice(cause))]
#[non_exhaustive]
pub struct WriteError {
    /// The file.
    pub path: PathBuf,
    /// What the system said.
    pub cause: io::Error,
}

impl WriteError {
    /// Blames `path` for `cause`.
    pub fn new(path: impl Into<PathBuf>, cause: io::Error) -> Self {
        Self {
            path: path.into(),
            cause,
        }
    }
}

fn advice(cause: &io::Error) -> &'static str {
    match cause.kind() {
        ErrorKind::FileTooLarge => {
            "; raise the limit on a file's size (ulimit -f), or thin the traces with [trace]"
        }
        _ => "",
    }
}

/// Writes `bytes` under a temporary name and then renames it, so that `path` is never half-written.
///
/// That name is one that no user would choose, and is the same each time, so that the next write
/// clears away what an interrupted one left.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<(), WriteError> {
    let mut name = OsString::from(".overlaysim-writes-");
    name.push(path.file_name().unwrap_or_default());
    let partial = path.with_file_name(name);
    let write = || {
        let _ = fs::remove_file(&partial);
        let mut file = File::create_new(&partial)?;
        file.write_all(bytes)?;
        file.sync_data()?;
        fs::rename(&partial, path)
    };
    write().map_err(|cause| {
        // The failure to write is the one worth reporting.
        let _ = fs::remove_file(&partial);
        WriteError::new(path, cause)
    })
}
