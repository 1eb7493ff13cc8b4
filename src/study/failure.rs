//! Why a command did not do all that it was asked.

use std::io;
use std::path::Path;

use overlaysim_input::InputError;
use overlaysim_plots::PlotError;
use overlaysim_traces::{Standing, WriteError};

/// What ends a command early.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    /// The user's to put right: a scenario, a file, an argument or a choice of folder.
    #[error(transparent)]
    Input(#[from] InputError),
    #[error(transparent)]
    Write(#[from] WriteError),
    #[error("{0}")]
    Other(String),
}

impl Failure {
    /// Blames the file or folder at `path` for `cause`.
    pub(crate) fn input(path: impl AsRef<Path>, cause: impl Into<String>) -> Self {
        InputError::new(path, None, cause).into()
    }

    /// Refuses to touch the file at `path`, which may hold the user's work because of `objection`.
    pub(crate) fn in_the_way(path: impl AsRef<Path>, objection: &str) -> Self {
        let cause = format!("{objection}, and would be lost; move it, rename it or remove it");
        Self::input(path, cause)
    }

    /// Fails if the file at `path`, which has this `standing`, must stay.
    pub(crate) fn unless_replaceable(path: &Path, standing: Standing) -> Result<(), Self> {
        match standing.objection() {
            Some(objection) => Err(Self::in_the_way(path, objection)),
            None => Ok(()),
        }
    }

    /// For `map_err`, where changing `path` failed.
    pub(crate) fn writing(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| WriteError::new(path, cause).into()
    }
}

impl From<PlotError> for Failure {
    fn from(error: PlotError) -> Self {
        match error {
            PlotError::Input(error) => error.into(),
            other => Self::Other(other.to_string()),
        }
    }
}
