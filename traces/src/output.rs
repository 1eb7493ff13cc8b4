//! Writing a file whole or not at all, and the error of any write.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// A file that could not be written.
#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {cause}", path.display())]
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

/// Writes `bytes` under a temporary name and then renames it, so that `path` is never half-written.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<(), WriteError> {
    let mut name = path.as_os_str().to_owned();
    name.push(".partial");
    let partial = PathBuf::from(name);
    let write = || {
        let mut file = File::create(&partial)?;
        file.write_all(bytes)?;
        file.sync_data()?;
        std::fs::rename(&partial, path)
    };
    write().map_err(|cause| {
        // The failure to write is the one worth reporting.
        let _ = std::fs::remove_file(&partial);
        WriteError::new(path, cause)
    })
}
