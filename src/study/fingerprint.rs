//! Telling whether a finished run is the one that is wanted.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use overlaysim_input::InputError;
use overlaysim_traces::{digest, digest_of_file};

use crate::scenario::NamedOverlay;
use crate::settings::Settings;

const CHUNK_BYTES: u64 = 1 << 16;

/// The release, and after a `+` a hash of the executable.
///
/// The release alone would not do: whoever works on an overlay changes the results with every
/// build, and never the version number.
pub(super) static PROGRAM_VERSION: LazyLock<String> = LazyLock::new(|| {
    let release = env!("CARGO_PKG_VERSION");
    match executable().and_then(|path| quick_hash(&path)) {
        Ok(hash) => format!("{release}+{hash:016x}"),
        Err(_) => release.to_owned(),
    }
});

/// The running program. Linux keeps it within reach even after a rebuild has replaced its file.
pub(super) fn executable() -> io::Result<PathBuf> {
    let kept = Path::new("/proc/self/exe");
    match kept.exists() {
        true => Ok(kept.to_owned()),
        false => std::env::current_exe(),
    }
}

/// A file's length and checksum. Every start of the program pays for it.
fn quick_hash(path: &Path) -> io::Result<u64> {
    let (file, mut chunk, mut sum) = (File::open(path)?, Vec::new(), crc32fast::Hasher::new());
    while (&file).take(CHUNK_BYTES).read_to_end(&mut chunk)? > 0 {
        sum.update(&chunk);
        chunk.clear();
    }
    Ok(file.metadata()?.len() << u32::BITS | u64::from(sum.finalize()))
}

/// The digests of input files, each of which is read once.
#[derive(Debug, Default)]
pub(super) struct FileDigests(BTreeMap<PathBuf, String>);

impl FileDigests {
    /// A digest of the settings and of what their files hold, wherever those lie.
    pub(super) fn of_settings(&mut self, settings: &Settings) -> Result<String, InputError> {
        let mut settings = settings.clone();
        // More replications do not change those that there are.
        settings.replications = 1;
        for path in settings.paths_mut() {
            *path = self.of_file(path)?.into();
        }
        let text = toml::to_string(&settings).expect("settings were read from TOML");
        Ok(digest(text.as_bytes()))
    }

    fn of_file(&mut self, path: &Path) -> Result<&str, InputError> {
        if !self.0.contains_key(path) {
            let fail = |error| InputError::new(path, None, format!("cannot be read: {error}"));
            let metadata = path.metadata().map_err(fail)?;
            if !metadata.is_file() {
                return Err(InputError::new(path, None, "is not an ordinary file"));
            }
            // The readers refuse a larger file, and say so.
            let digest = match metadata.len() <= overlaysim_input::limits::FILE_BYTES {
                true => digest_of_file(path).map_err(fail)?,
                false => String::new(),
            };
            self.0.insert(path.to_owned(), digest);
        }
        Ok(&self.0[path])
    }
}

/// The fingerprint of a run, given the digest of its `settings`.
pub(super) fn of_run(settings: &str, overlay: Option<&NamedOverlay>, seed: u64) -> String {
    let overlay = overlay.map(|overlay| overlay.table().to_string());
    digest(format!("{settings}\n{seed}\n{}", overlay.unwrap_or_default()).as_bytes())
}
