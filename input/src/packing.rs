//! Unpacking gzip, xz, zstd and bzip2, within the limit on a file's size.

use std::io::{self, Read};

use bzip2::read::MultiBzDecoder;
use flate2::read::MultiGzDecoder;
use lzma_rust2::XzReader;
use ruzstd::decoding::StreamingDecoder;

use crate::limits;

const KIB: u64 = 1 << 10;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Packing {
    Gzip,
    Xz,
    Zstd,
    Bzip2,
}

impl Packing {
    /// By the first bytes of a file.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Some(Self::Zstd),
            _ if skippable_frame(bytes).is_some() => Some(Self::Zstd),
            // A block starts with the digits of pi, and the end of a stream with those of its root.
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..] => (rest.starts_with(b"1AY&SY")
                || rest.starts_with(b"\x17rE8P"))
            .then_some(Self::Bzip2),
            _ => None,
        }
    }

    /// Joined archives give their joined contents.
    pub fn unpack(self, packed: &[u8]) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        match self {
            Self::Gzip => append(MultiGzDecoder::new(packed), &mut bytes)?,
            Self::Bzip2 => append(MultiBzDecoder::new(packed), &mut bytes)?,
            Self::Xz => {
                let memory = (limits::FILE_BYTES / KIB) as u32;
                append(XzReader::new_mem_limit(packed, true, memory), &mut bytes)?;
            }
            Self::Zstd => append_zstd(packed, &mut bytes)?,
        }
        Ok(bytes)
    }
}

/// Fails as soon as `bytes` would exceed the limit.
pub(crate) fn append(source: impl Read, bytes: &mut Vec<u8>) -> io::Result<()> {
    let room = limits::FILE_BYTES.saturating_sub(bytes.len() as u64);
    source.take(room + 1).read_to_end(bytes)?;
    check_size(bytes.len() as u64)
}

pub(crate) fn check_size(bytes: u64) -> io::Result<()> {
    if bytes <= limits::FILE_BYTES {
        return Ok(());
    }
    let limit = limits::FILE_BYTES >> 20;
    let cause = format!("it is larger than the limit of {limit} MiB");
    Err(io::Error::other(cause))
}

/// The decoder reads one frame, and leaves its checksum to the caller.
fn append_zstd(mut packed: &[u8], bytes: &mut Vec<u8>) -> io::Result<()> {
    while !packed.is_empty() {
        if let Some(rest) = skippable_frame(packed) {
            packed = rest;
            continue;
        }
        let frame = StreamingDecoder::new_with_max_window_size(&mut packed, limits::FILE_BYTES);
        let mut frame = frame.map_err(io::Error::other)?;
        append(&mut frame, bytes)?;
        let stated = frame.decoder.get_checksum_from_data();
        if stated.is_some() && stated != frame.decoder.get_calculated_checksum() {
            return Err(io::Error::other("its checksum is wrong"));
        }
    }
    Ok(())
}

/// What follows a zstd frame that holds no content, if `bytes` start with one.
fn skippable_frame(bytes: &[u8]) -> Option<&[u8]> {
    let [0x50..=0x5f, 0x2a, 0x4d, 0x18, rest @ ..] = bytes else {
        return None;
    };
    let (length, rest) = rest.split_first_chunk()?;
    rest.get(u32::from_le_bytes(*length) as usize..)
}
