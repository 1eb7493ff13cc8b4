//! How much memory a run needs, and how much there is.

mod estimate;
mod limit;

use std::str::FromStr;

pub(crate) use self::estimate::{Extent, estimate, of_underlay};
pub(crate) use self::limit::Limit;

pub(super) const MEBIBYTE: u64 = 1 << 20;

/// An amount of memory as Slurm takes it, such as `4G`. Without a unit it counts mebibytes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Memory {
    pub(super) text: String,
    pub(super) bytes: u64,
}

impl FromStr for Memory {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let expected = "expected a whole number with K, M, G or T, such as 1500M";
        let number = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
        let unit = match text[number.len()..].to_ascii_uppercase().as_str() {
            "K" | "KB" => 1 << 10,
            "M" | "MB" | "" => MEBIBYTE,
            "G" | "GB" => 1 << 30,
            "T" | "TB" => 1 << 40,
            _ => return Err(expected),
        };
        let bytes = number.parse().ok().and_then(|n: u64| n.checked_mul(unit));
        Ok(Self {
            text: text.to_owned(),
            bytes: bytes.ok_or(expected)?,
        })
    }
}

/// Such as `16 MB` or `1.2 GB`.
pub(crate) fn in_words(bytes: u64) -> String {
    let units = [("TB", 1e12), ("GB", 1e9)].into_iter();
    let mut units = units.filter(|&(_, size)| bytes as f64 >= size);
    let (unit, size) = units.next().unwrap_or(("MB", 1e6));
    let number = bytes as f64 / size;
    let decimals = usize::from(number < 10.0);
    format!("{number:.decimals$} {unit}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_are_read_as_slurm_reads_them() {
        let bytes = |text: &str| text.parse::<Memory>().ok().map(|memory| memory.bytes);
        assert_eq!(bytes("4G"), Some(4_294_967_296));
        assert_eq!(bytes("300"), Some(314_572_800));
        assert_eq!(bytes("2kb"), Some(2_048));
        assert_eq!(
            ["", "G", "1.5G", "-1", "4X", "99999999T"].map(bytes),
            [None; 6]
        );
    }

    #[test]
    fn amounts_are_shown_briefly() {
        let amounts = [16_400_000, 1_073_741_824, 27_000_000_000];
        assert_eq!(amounts.map(in_words), ["16 MB", "1.1 GB", "27 GB"]);
    }
}
