//! The lock on a results folder, and taking back what was made only in order to hold it.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::Failure;
use super::console::warn;

pub(super) const LOCK: &str = ".lock";
/// Some network file systems give a file a new number each time it is opened.
const MOST_TRIES: u32 = 5;

/// How a command holds a folder.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Hold {
    /// Alone, or not at all if another command is there.
    Alone,
    /// Alone, once the folder is free.
    AloneInTurn,
    /// With other commands that only add runs, once none is there alone.
    Shared,
}

/// A lock that is held for as long as this lives.
#[derive(Debug)]
pub(super) struct Lock {
    file: File,
    /// The lock's file and the folders around it, if they are new and are to be removed with it.
    made: Vec<PathBuf>,
}

impl Lock {
    /// Locks `dir`, in which the folder `inner` is made if it is missing.
    pub(super) fn take(dir: &Path, inner: &Path, hold: Hold) -> Result<Self, Failure> {
        let (name, shown) = (dir.join(LOCK), dir.display());
        let mut tries = 0;
        loop {
            tries += 1;
            let mut made = Vec::from_iter(is_new(&name).then(|| name.clone()));
            made.extend(
                inner
                    .ancestors()
                    .take_while(|dir| is_new(dir))
                    .map(Into::into),
            );
            fs::create_dir_all(inner).map_err(Failure::writing(inner))?;
            let mut options = File::options();
            options.read(true).append(true).create(true);
            let file = options.open(&name).map_err(Failure::writing(&name))?;
            match hold.apply(&file) {
                Ok(()) => {}
                Err(TryLockError::WouldBlock) => {
                    let cause = "is in use by another command; wait for that to end";
                    return Err(Failure::Other(format!("{shown} {cause}")));
                }
                Err(TryLockError::Error(error)) => warn(&format!(
                    "{shown} cannot be locked ({error}); aim only one command at it at a time"
                )),
            }
            if hold == Hold::Shared {
                made.clear();
            }
            // Whoever held it before may have taken the file back.
            if is_still_at(&file, &name) || tries == MOST_TRIES {
                return Ok(Self { file, made });
            }
        }
    }

    /// Lets what was made stay, because the folder is about to be changed.
    pub(super) fn keep(&mut self) {
        self.made.clear();
    }

    /// A handle that holds the lock too, for as long as a child process has it.
    pub(super) fn handle(&self) -> io::Result<File> {
        self.file.try_clone()
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        for path in &self.made {
            // A folder that has been filled meanwhile stays.
            let _ = fs::remove_dir(path).or_else(|_| fs::remove_file(path));
        }
    }
}

impl Hold {
    fn apply(self, file: &File) -> Result<(), TryLockError> {
        match self {
            Self::Alone => file.try_lock(),
            Self::AloneInTurn => file.lock().map_err(TryLockError::Error),
            Self::Shared => file.lock_shared().map_err(TryLockError::Error),
        }
    }
}

fn is_new(path: &Path) -> bool {
    let found = path.symlink_metadata();
    found.is_err_and(|error| error.kind() == ErrorKind::NotFound)
}

#[cfg(unix)]
fn is_still_at(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;

    let inode = |found: io::Result<fs::Metadata>| found.ok().map(|metadata| metadata.ino());
    inode(file.metadata()) == inode(path.metadata())
}

#[cfg(not(unix))]
fn is_still_at(_: &File, path: &Path) -> bool {
    path.exists()
}
