//! A seeded mutation fuzzer that the readers' tests share, in all crates.
//!
//! The default tests run a few rounds. The ignored ones run `OVERLAYSIM_FUZZ_ROUNDS` rounds for each
//! sample, from the seed `OVERLAYSIM_FUZZ_SEED`:
//!
//! ```text
//! cargo test --workspace fuzz -- --ignored
//! ```

use std::panic::{AssertUnwindSafe, catch_unwind};

use overlaysim_units::random::rand::RngExt;
use overlaysim_units::random::rand::seq::IndexedRandom;
use overlaysim_units::random::{Stream, stream};

/// What parsers stumble over, parted by `|`.
const AWKWARD: &str = "0|1|-1|-0|0.0|1e308|1e-320|1e18|NaN|inf|4294967295|4294967296|2000|\
    18446744073709551615|99999999999999999999999|1,5|1.234|1,234|1 000|5%|\"|'|,|;|\t|\n|\r| |#|\
    [|]|<|>|/>|</|&|&#0;|&#x110000;|<!--|<![CDATA[|\\|\\\n|=|->|@|A0|V0|\u{e9}|\u{a0}|\u{feff}|\
    \u{1f600}|\0|up|down|ms|Gbit|{|}|(|)|:|$|%|#N/A|null|Infinity|u\u{308}";

/// The seed and the rounds of a long campaign.
pub fn campaign() -> (u64, u64) {
    let setting = |name| {
        let value = std::env::var(name).ok()?;
        Some(value.parse().expect("a fuzz setting is a whole number"))
    };
    let seed = setting("OVERLAYSIM_FUZZ_SEED").unwrap_or(2);
    (seed, setting("OVERLAYSIM_FUZZ_ROUNDS").unwrap_or(10_000))
}

/// Feeds `read` damaged copies of `sample`, and fails with the copy on which it panics.
pub fn feed(sample: &[u8], (seed, rounds): (u64, u64), mut read: impl FnMut(Vec<u8>)) {
    let awkward: Vec<&[u8]> = AWKWARD.split('|').map(str::as_bytes).collect();
    for round in 0..rounds {
        let mut random = stream(seed, "fuzz", round);
        let mut bytes = sample.to_vec();
        for _ in 0..random.random_range(1..=4) {
            let piece = awkward.choose(&mut random).copied().unwrap_or_default();
            mutate(&mut bytes, piece, &mut random);
        }
        let survived = catch_unwind(AssertUnwindSafe(|| read(bytes.clone()))).is_ok();
        assert!(survived, "round {round}: {}", bytes.escape_ascii());
    }
}

fn mutate(bytes: &mut Vec<u8>, piece: &[u8], random: &mut Stream) {
    let at = random.random_range(0..=bytes.len());
    let word = around(bytes, at, |byte| {
        byte.is_ascii_alphanumeric() || byte == b'.'
    });
    let line = around(bytes, at, |byte| byte != b'\n');
    let elsewhere = random.random_range(0..=bytes.len());
    let (span, replacement) = match random.random_range(0..10) {
        0 => (at..bytes.len(), Vec::new()),
        1 => (at..bytes.len().min(at + 1), vec![random.random()]),
        2 => (at..at, piece.to_vec()),
        3 => (line, Vec::new()),
        4 => (line.start..line.start, [&bytes[line], b"\n"].concat()),
        5 => (word, Vec::new()),
        6 => {
            let other = around(bytes, elsewhere, |byte| byte.is_ascii_alphanumeric());
            (word, bytes[other].to_vec())
        }
        _ => (word, piece.to_vec()),
    };
    bytes.splice(span, replacement);
}

/// The run of bytes around `at` that all `belong`.
fn around(bytes: &[u8], at: usize, belong: fn(u8) -> bool) -> std::ops::Range<usize> {
    let before = bytes[..at].iter().rev().take_while(|&&b| belong(b));
    let after = bytes[at..].iter().take_while(|&&b| belong(b));
    at - before.count()..at + after.count()
}
