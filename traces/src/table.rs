//! Writing CSV files, row by row or all at once.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::cell::{Cell, push_header, push_row};
use crate::output::WriteError;

/// Bytes gathered before they are handed to the file.
const BUFFER_BYTES: usize = 64 * 1024;

/// The name and header of one CSV file of a run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Table {
    /// The file's name, such as `ranges.csv`.
    pub file: &'static str,
    /// The column names, each with its unit.
    pub columns: &'static [&'static str],
}

/// An open CSV file. The first failure is kept, and later rows are dropped, until it is asked for.
#[derive(Debug)]
pub(crate) struct TableFile {
    pub(crate) table: Table,
    path: PathBuf,
    file: io::Result<File>,
    buffer: Vec<u8>,
}

impl TableFile {
    pub(crate) fn create(dir: &Path, table: Table) -> Self {
        let path = dir.join(table.file);
        let mut buffer = Vec::new();
        push_header(&mut buffer, table.columns);
        Self {
            table,
            file: File::create(&path),
            path,
            buffer,
        }
    }

    pub(crate) fn row(&mut self, cells: &[Cell<'_>]) {
        let Table { file, columns } = self.table;
        assert_eq!(cells.len(), columns.len(), "cells in a row of {file}");
        push_row(&mut self.buffer, cells);
        if self.buffer.len() >= BUFFER_BYTES {
            self.flush();
        }
    }

    fn flush(&mut self) {
        if let Ok(file) = &mut self.file
            && let Err(cause) = file.write_all(&self.buffer)
        {
            self.file = Err(cause);
        }
        self.buffer.clear();
    }

    /// Fails if anything written so far was lost.
    pub(crate) fn check(&self) -> Result<(), WriteError> {
        match &self.file {
            Ok(_) => Ok(()),
            Err(cause) => {
                let copy = io::Error::new(cause.kind(), cause.to_string());
                Err(WriteError::new(&self.path, copy))
            }
        }
    }

    /// Waits for the disk, because some file systems report a lack of space only then.
    pub(crate) fn finish(mut self) -> Result<(), WriteError> {
        self.flush();
        let synced = self.file.and_then(|file| file.sync_data());
        synced.map_err(|cause| WriteError::new(self.path, cause))
    }
}

/// A whole table by the rules of the traces.
///
/// # Panics
/// Unless each row has one cell for each column.
pub fn table_bytes(columns: &[&str], rows: &[Vec<Cell<'_>>]) -> Vec<u8> {
    let mut bytes = Vec::new();
    push_header(&mut bytes, columns);
    for row in rows {
        assert_eq!(row.len(), columns.len(), "cells in a row");
        push_row(&mut bytes, row);
    }
    bytes
}
