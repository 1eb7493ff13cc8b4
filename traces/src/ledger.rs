//! The record of which files in a folder this program wrote, and with what content.
//!
//! Whatever removes or replaces a file in a results folder goes through a [`Ledger`], which does
//! so only while the file is exactly as it was written.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, Read};
use std::path::{Component, Path, PathBuf};
use std::time::{Duration, SystemTime};

use sha1::{Digest, Sha1};

use crate::output::{WriteError, write_atomically};
use crate::{RunInfo, Study};

const HEADER: &str = "# The SHA-1 of each file that overlaysim wrote. It removes no other file.\n";
const SEPARATOR: &str = "  ";
const CHUNK_BYTES: u64 = 1 << 16;
/// Stands for the digest that a file had before it was edited.
const UNKNOWN: &str = "unknown";
/// How far apart files that were written or copied together may be dated, and then how fast a slow
/// copy goes.
const ONE_SITTING: Duration = Duration::from_secs(60);
const COPIED_BYTES_A_SECOND: u64 = 1_000_000;

/// Whose a file is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    /// There is no such file.
    Absent,
    /// It is as this program wrote it.
    Ours,
    /// This program wrote a file of that name, which has since been edited or replaced.
    Changed,
    /// This program wrote no file of that name.
    Foreign,
}

impl Standing {
    /// Why a file with this standing must stay, if it must.
    pub fn objection(self) -> Option<&'static str> {
        match self {
            Self::Absent | Self::Ours => None,
            Self::Changed => Some("has been changed since overlaysim wrote it"),
            Self::Foreign => Some("was not written by overlaysim"),
        }
    }
}

/// A file's length and time of modification, which spare reading it a second time.
type Stamp = (u64, Option<SystemTime>);

/// The files that were written into one folder, by their paths from that folder.
#[derive(Debug)]
pub struct Ledger {
    dir: PathBuf,
    file: PathBuf,
    exists: bool,
    /// A file has two digests while it is being replaced, so that an interruption disowns nothing.
    digests: BTreeMap<String, BTreeSet<String>>,
    seen: BTreeMap<String, (Stamp, String)>,
}

/// The SHA-1 of `bytes`, in hexadecimal.
pub fn digest(bytes: &[u8]) -> String {
    hexadecimal(Sha1::new_with_prefix(bytes))
}

/// The SHA-1 of a file's content, in hexadecimal.
pub fn digest_of_file(path: &Path) -> io::Result<String> {
    let (file, mut chunk, mut hasher) = (File::open(path)?, Vec::new(), Sha1::new());
    while (&file).take(CHUNK_BYTES).read_to_end(&mut chunk)? > 0 {
        hasher.update(&chunk);
        chunk.clear();
    }
    Ok(hexadecimal(hasher))
}

fn hexadecimal(hasher: Sha1) -> String {
    let bytes = hasher.finalize();
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn is_missing(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}

/// The digest and the path on a line of the record, unless the path leads out of the folder.
fn entry(line: &str) -> Option<(&str, &str)> {
    let (digest, name) = line.split_once(SEPARATOR)?;
    let mut parts = Path::new(name).components();
    let is_inside = parts.all(|part| matches!(part, Component::Normal(_)));
    (is_inside && !name.is_empty()).then_some((digest, name))
}

impl Ledger {
    /// The name of a record.
    pub const FILE: &'static str = ".written";

    /// Reads the record that `dir` keeps of itself.
    pub fn open(dir: &Path) -> Result<Self, WriteError> {
        Self::kept_in(dir, dir)
    }

    /// Reads a record of files in `dir` that is kept in the folder `home`.
    pub fn kept_in(dir: &Path, home: &Path) -> Result<Self, WriteError> {
        let mut ledger = Self {
            dir: dir.to_owned(),
            file: home.join(Self::FILE),
            exists: false,
            digests: BTreeMap::new(),
            seen: BTreeMap::new(),
        };
        let bytes = match fs::read(&ledger.file) {
            Err(error) if is_missing(&error) => return Ok(ledger),
            read => read.map_err(|cause| WriteError::new(&ledger.file, cause))?,
        };
        let text = String::from_utf8_lossy(&bytes);
        let mut lines = text.lines();
        if lines.next() != Some(HEADER.trim_end()) {
            let cause = io::Error::other("it was not written by overlaysim; move it");
            return Err(WriteError::new(ledger.file, cause));
        }
        for (digest, name) in lines.filter_map(entry) {
            ledger.allow(name, digest.to_owned());
        }
        ledger.exists = true;
        Ok(ledger)
    }

    /// Whether the record has ever been saved.
    pub fn exists(&self) -> bool {
        self.exists
    }

    /// The files in the record.
    pub fn names(&self) -> Vec<String> {
        self.digests.keys().cloned().collect()
    }

    /// Whether `bytes` are what was last written as `name`, whatever has become of that file.
    pub fn wrote(&self, name: &str, bytes: &[u8]) -> bool {
        self.allows(name, &digest(bytes))
    }

    /// Whose the file `name` is. A link, a folder or a file that cannot be read is never ours.
    pub fn standing(&mut self, name: &str) -> Standing {
        let found = fs::symlink_metadata(self.dir.join(name));
        if found.is_err_and(|error| is_missing(&error)) {
            return Standing::Absent;
        }
        if !self.digests.contains_key(name) {
            return Standing::Foreign;
        }
        match self.present_digest(name) {
            Some(digest) if self.allows(name, &digest) => Standing::Ours,
            _ => Standing::Changed,
        }
    }

    /// Takes the file `name`, as it is now, for this program's. The next change saves that.
    pub fn adopt(&mut self, name: &str) {
        if let Some(digest) = self.present_digest(name) {
            self.digests.insert(name.to_owned(), [digest].into());
        }
    }

    /// Adopts a file of which no digest was kept. If it is dated well after `finished`, when the
    /// program last wrote beside it, it counts as changed.
    pub fn adopt_as_of(&mut self, name: &str, finished: Option<SystemTime>) {
        let is_later = || {
            let file = fs::metadata(self.dir.join(name)).ok()?;
            let after = file.modified().ok()?.duration_since(finished?).ok()?;
            Some(after > ONE_SITTING + Duration::from_secs(file.len() / COPIED_BYTES_A_SECOND))
        };
        match is_later() {
            Some(true) => self.allow(name, UNKNOWN.to_owned()),
            _ => self.adopt(name),
        }
    }

    /// The latest date of the file `name` and of any run in the folder, if there is such a file.
    pub fn last_written(&self, name: &str) -> Option<SystemTime> {
        let date = |path: PathBuf| path.metadata().and_then(|file| file.modified()).ok();
        let own = date(self.dir.join(name))?;
        let runs = fs::read_dir(self.dir.join(Study::RUNS_DIR));
        let runs = runs.into_iter().flatten().flatten();
        let dates = runs.filter_map(|run| date(run.path().join(RunInfo::FILE)));
        dates.chain([own]).max()
    }

    /// Writes each of `files` whole or not at all, and returns those that it left because
    /// something else has their name, each with the reason.
    pub fn write<'f>(
        &mut self,
        files: &[(&'f str, &[u8])],
    ) -> Result<Vec<(&'f str, &'static str)>, WriteError> {
        let (mut free, mut left) = (Vec::new(), Vec::new());
        for &(name, bytes) in files {
            let digest = digest(bytes);
            let is_same = self.present_digest(name).as_ref() == Some(&digest);
            match self.standing(name).objection() {
                Some(objection) if !is_same => left.push((name, objection)),
                _ => {
                    self.allow(name, digest.clone());
                    free.push((name, bytes, digest));
                }
            }
        }
        self.save()?;
        for (name, bytes, digest) in free {
            self.seen.remove(name);
            write_atomically(&self.dir.join(name), bytes)?;
            self.digests.insert(name.to_owned(), [digest].into());
        }
        self.save()?;
        Ok(left)
    }

    /// Moves the files of `other` here. It moves none if one of their names is taken.
    pub fn take_over(&mut self, other: &Self) -> Result<(), WriteError> {
        for name in other.digests.keys() {
            if let Some(objection) = self.standing(name).objection() {
                let cause = io::Error::other(format!("the file there {objection}; move it"));
                return Err(WriteError::new(self.dir.join(name), cause));
            }
        }
        self.remove(&self.names())?;
        self.digests.extend(other.digests.clone());
        self.save()?;
        other.digests.keys().try_for_each(|name| {
            let path = self.dir.join(name);
            fs::rename(other.dir.join(name), &path).map_err(|cause| WriteError::new(path, cause))
        })
    }

    /// Removes those of the files `names` that are ours.
    pub fn remove(&mut self, names: &[impl AsRef<str>]) -> Result<(), WriteError> {
        let before = self.digests.len();
        for name in names.iter().map(AsRef::as_ref) {
            let path = self.dir.join(name);
            match self.standing(name) {
                Standing::Ours => fs::remove_file(&path).map_err(|e| WriteError::new(path, e))?,
                Standing::Absent => {}
                Standing::Changed | Standing::Foreign => continue,
            }
            self.digests.remove(name);
            self.seen.remove(name);
        }
        match self.digests.len() < before {
            true => self.save(),
            false => Ok(()),
        }
    }

    /// Writes the record.
    pub fn save(&mut self) -> Result<(), WriteError> {
        let mut text = HEADER.to_owned();
        for (name, digests) in &self.digests {
            for digest in digests {
                writeln!(text, "{digest}{SEPARATOR}{name}").expect("a string takes any text");
            }
        }
        fs::create_dir_all(self.home()).map_err(|cause| WriteError::new(self.home(), cause))?;
        write_atomically(&self.file, text.as_bytes())?;
        self.exists = true;
        Ok(())
    }

    /// Removes the record if it lists nothing, and then its folder if that is empty.
    pub fn dissolve(self) -> Result<(), WriteError> {
        if self.exists && self.digests.is_empty() {
            fs::remove_file(&self.file).map_err(|cause| WriteError::new(&self.file, cause))?;
            // This fails, as it should, if the user keeps files there.
            let _ = fs::remove_dir(self.home());
        }
        Ok(())
    }

    fn home(&self) -> &Path {
        self.file.parent().expect("it was joined to a folder")
    }

    fn allow(&mut self, name: &str, digest: String) {
        let digests = self.digests.entry(name.to_owned()).or_default();
        digests.insert(digest);
    }

    fn allows(&self, name: &str, digest: &str) -> bool {
        (self.digests.get(name)).is_some_and(|digests| digests.contains(digest))
    }

    fn present_digest(&mut self, name: &str) -> Option<String> {
        let path = self.dir.join(name);
        let metadata = fs::symlink_metadata(&path).ok().filter(Metadata::is_file)?;
        let stamp = (metadata.len(), metadata.modified().ok());
        if self.seen.get(name).is_none_or(|seen| seen.0 != stamp) {
            let digest = digest_of_file(&path).ok()?;
            self.seen.insert(name.to_owned(), (stamp, digest));
        }
        Some(self.seen[name].1.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_file_that_is_as_it_was_written_is_replaced_or_removed() {
        let dir = tempfile::tempdir().unwrap();
        let dir = dir.path();
        let content = |name: &str| fs::read_to_string(dir.join(name)).ok();
        let names = ["edited", "mine", "untouched"];
        let write = |text: &str| {
            let files = names.map(|name| (name, text.as_bytes()));
            let left = Ledger::open(dir).unwrap().write(&files).unwrap();
            Vec::from_iter(left.into_iter().map(|(name, _)| name))
        };
        fs::write(dir.join("mine"), "mine").unwrap();
        assert_eq!(write("one"), ["mine"]);
        fs::write(dir.join("edited"), "One").unwrap();
        assert_eq!(write("two"), ["edited", "mine"]);
        assert_eq!(content("untouched").unwrap(), "two");
        Ledger::open(dir).unwrap().remove(&names).unwrap();
        let expected = [Some("One".into()), Some("mine".into()), None];
        assert_eq!(names.map(content), expected);
    }

    #[test]
    fn a_write_that_stops_half_way_disowns_nothing() {
        let dir = tempfile::tempdir().unwrap();
        let open = || Ledger::open(dir.path()).unwrap();
        open().write(&[("a", b"1"), ("b", b"1")]).unwrap();
        let failing = open().write(&[("a", b"2"), ("no/folder", b""), ("b", b"2")]);
        assert!(failing.is_err());
        assert_eq!(["a", "b"].map(|n| open().standing(n)), [Standing::Ours; 2]);
    }

    #[test]
    fn a_record_names_nothing_outside_its_folder() {
        let dir = tempfile::tempdir().unwrap();
        let lines = format!("{HEADER}0  ../a\n0  /b\n0  c/d\n");
        fs::write(dir.path().join(Ledger::FILE), lines).unwrap();
        assert_eq!(Ledger::open(dir.path()).unwrap().names(), ["c/d"]);
    }

    #[test]
    fn the_digest_is_sha1() {
        // FIPS 180-2, appendix A.1.
        assert_eq!(digest(b"abc"), "a9993e364706816aba3e25717850c26c9cd0d89d");
    }
}
