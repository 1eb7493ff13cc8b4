//! From the bytes of a file to text.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::packing::{self, Packing};
use crate::{InputError, is_comment};

const BYTE_ORDER_MARK: char = '\u{feff}';
/// What DOS programs append to a text file.
const END_OF_FILE: char = '\u{1a}';
/// The bytes that are examined to guess an encoding.
const SAMPLE_BYTES: usize = 1 << 16;

/// The decoded content of a file. Every line ends in a plain `\n`, except perhaps the last.
#[derive(Debug, Clone)]
pub struct Text {
    path: PathBuf,
    content: String,
    warnings: Vec<String>,
}

/// Reads a file, unpacking gzip, xz, zstd or bzip2 and decoding UTF-8, UTF-16, UTF-32 or a legacy
/// code page.
pub fn read_text(path: impl AsRef<Path>) -> Result<Text, InputError> {
    let path = path.as_ref();
    let fail = |error| InputError::new(path, None, format!("cannot be read: {error}"));
    Text::decode(path, read_within_limit(path).map_err(fail)?)
}

impl Text {
    /// Does to `bytes` what [`read_text`] does to a file. `path` is only used in messages.
    pub fn decode(path: impl AsRef<Path>, mut bytes: Vec<u8>) -> Result<Self, InputError> {
        let path = path.as_ref();
        let fail = |cause: String| InputError::new(path, None, cause);
        if let Some(packing) = Packing::of(&bytes) {
            let unpacked = packing.unpack(&bytes);
            bytes = unpacked.map_err(|error| fail(format!("cannot be unpacked: {error}")))?;
        }
        if let Some(kind) = container(&bytes) {
            return Err(fail(format!(
                "is {kind}; unpack it, or save it as CSV or plain text"
            )));
        }
        let (content, guess) = decode(bytes).map_err(fail)?;
        let mut text = Self {
            path: path.to_owned(),
            content: tidy(content),
            warnings: Vec::new(),
        };
        if let Some(offset) = text.content.find('\0') {
            let cause = "holds a zero byte, so it is not a text file";
            return Err(text.error(text.line_at(offset), cause));
        }
        if let Some(encoding) = guess {
            let warning = format!("is not UTF-8; read as {}", encoding.name());
            text.warnings.push(format!("{}: {warning}", path.display()));
        }
        Ok(text)
    }

    /// The file that it came from.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The whole text.
    pub fn as_str(&self) -> &str {
        &self.content
    }

    /// What had to be guessed in decoding. Each warning starts with the file's name.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The trimmed lines that are neither blank nor `#` comments, each with its number.
    pub fn data_lines(&self) -> impl Iterator<Item = (usize, &str)> + Clone {
        (1..)
            .zip(self.content.lines().map(str::trim))
            .filter(|(_, line)| !line.is_empty() && !is_comment(line))
    }

    /// The number of the line that holds the byte at `offset`. It takes time linear in `offset`.
    pub fn line_at(&self, offset: usize) -> usize {
        let before = self.content.bytes().take(offset);
        1 + before.filter(|&byte| byte == b'\n').count()
    }

    /// Blames this file, or one line of it, for `cause`.
    pub fn error(&self, line: impl Into<Option<usize>>, cause: impl Into<String>) -> InputError {
        InputError::new(&self.path, line.into(), cause)
    }
}

fn read_within_limit(path: &Path) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    let stated_size = file.metadata()?.len();
    packing::check_size(stated_size)?;
    let mut bytes = Vec::with_capacity(stated_size as usize);
    packing::append(file, &mut bytes)?;
    Ok(bytes)
}

/// What `bytes` are, if they are a container that is often mistaken for text.
fn container(bytes: &[u8]) -> Option<&'static str> {
    const TAR_MARK_AT: usize = 257;
    let is_tar = |mark: &[u8]| mark.starts_with(b"ustar\0") || mark.starts_with(b"ustar  \0");
    match bytes {
        [b'P', b'K', 3, 4, ..] => Some("a zip archive or a workbook"),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => Some("an Excel workbook"),
        _ if bytes.get(TAR_MARK_AT..).is_some_and(is_tar) => Some("a tar archive"),
        _ => Packing::of(bytes).map(|_| "packed twice"),
    }
}

/// The text, and the encoding if it had to be guessed.
fn decode(bytes: Vec<u8>) -> Result<(String, Option<&'static Encoding>), String> {
    let marked = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] => return Ok((utf32(&bytes, u32::from_le_bytes)?, None)),
        [0, 0, 0xfe, 0xff, ..] => return Ok((utf32(&bytes, u32::from_be_bytes)?, None)),
        _ => Encoding::for_bom(&bytes).map(|(encoding, _)| encoding),
    };
    let known = marked.or_else(|| unmarked_utf16(&bytes));
    if let Some(encoding) = known.filter(|&encoding| encoding != UTF_8) {
        return Ok((strictly(encoding, &bytes)?, None));
    }
    let error = match String::from_utf8(bytes) {
        Ok(content) => return Ok((content, None)),
        Err(error) => error,
    };
    let bytes = error.as_bytes();
    if let Some(encoding) = known.or_else(|| declared_in_xml(bytes)) {
        return Ok((strictly(encoding, bytes)?, None));
    }
    if is_damaged_utf8(bytes) {
        let before = &bytes[..error.utf8_error().valid_up_to()];
        let line = before.split(|&byte| byte == b'\n').count();
        return Err(format!("is UTF-8, but line {line} has a byte that is not"));
    }
    let guess = guess_code_page(bytes);
    Ok((strictly(guess, bytes)?, Some(guess)))
}

/// Judges by the text around the first byte that is not ASCII.
fn guess_code_page(bytes: &[u8]) -> &'static Encoding {
    let first_foreign = bytes.iter().position(|byte| !byte.is_ascii());
    let rest = &bytes[first_foreign.unwrap_or(0).saturating_sub(SAMPLE_BYTES / 2)..];
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let is_whole = rest.len() <= SAMPLE_BYTES;
    detector.feed(&rest[..rest.len().min(SAMPLE_BYTES)], is_whole);
    detector.guess(None, Utf8Detection::Deny)
}

/// Text in a legacy code page seldom forms UTF-8's longer characters by chance.
fn is_damaged_utf8(bytes: &[u8]) -> bool {
    const SOUND_PER_DAMAGED: usize = 3;
    let (mut sound, mut damaged) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        sound += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        damaged += usize::from(!chunk.invalid().is_empty());
    }
    sound > SOUND_PER_DAMAGED * damaged
}

fn strictly(encoding: &'static Encoding, bytes: &[u8]) -> Result<String, String> {
    let content = encoding.decode_without_bom_handling_and_without_replacement(bytes);
    let damaged = || format!("is not valid {}; save it as UTF-8", encoding.name());
    content.map(String::from).ok_or_else(damaged)
}

fn utf32(bytes: &[u8], number: fn([u8; 4]) -> u32) -> Result<String, String> {
    let (units, rest) = bytes.as_chunks();
    let content: Option<String> = units.iter().map(|&u| char::from_u32(number(u))).collect();
    let damaged = || "is not valid UTF-32; save it as UTF-8".to_owned();
    content.filter(|_| rest.is_empty()).ok_or_else(damaged)
}

/// Mostly-ASCII text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let (units, _) = bytes[..bytes.len().min(SAMPLE_BYTES)].as_chunks::<2>();
    let mostly_zero = |side: usize| {
        let zeros = units.iter().filter(|unit| unit[side] == 0);
        2 * zeros.count() > units.len()
    };
    match (mostly_zero(0), mostly_zero(1)) {
        (true, false) => Some(UTF_16BE),
        (false, true) => Some(UTF_16LE),
        _ => None,
    }
}

/// The legacy code page that an XML declaration names.
fn declared_in_xml(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes.strip_prefix(b"<?xml")?.split(|&b| b == b'>').next()?;
    let (_, rest) = str::from_utf8(declaration).ok()?.split_once("encoding")?;
    let label = rest.split(['"', '\'']).nth(1)?;
    Encoding::for_label(label.as_bytes())
        .map(Encoding::output_encoding)
        .filter(|&encoding| encoding != UTF_8)
}

/// Removes byte-order marks (joined files have several) and makes every line end `\n`.
fn tidy(mut content: String) -> String {
    if content.contains(BYTE_ORDER_MARK) {
        content.retain(|c| c != BYTE_ORDER_MARK);
    }
    if content.contains('\r') {
        content = content.replace("\r\r\n", "\n").replace("\r\n", "\n");
        content = content.replace('\r', "\n");
    }
    content.truncate(content.trim_end_matches(END_OF_FILE).len());
    content
}
