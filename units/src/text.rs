//! Reading and writing quantities as a number and a unit.

use std::fmt;
use std::marker::PhantomData;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::quantity::Sealed;
use crate::{Bandwidth, Quantity, QuantityError, Size, Time};

/// `number` times `scale`, rounded. Decimal digits are multiplied as integers, because a float
/// cannot hold a long run's picoseconds.
fn multiply(number: &str, scale: u64) -> Option<u128> {
    const EXACT_DECIMALS: usize = 18;
    let value: f64 = number.parse().ok()?;
    let (whole, decimals) = number.split_once('.').unwrap_or((number, ""));
    match format!("{whole}{decimals}").parse::<u128>() {
        Ok(digits) if decimals.len() <= EXACT_DECIMALS => {
            let divisor = 10u128.pow(decimals.len() as u32);
            let product = digits.saturating_mul(scale.into());
            Some(product.saturating_add(divisor / 2) / divisor)
        }
        _ => Some((value * scale as f64).round() as u128),
    }
}

fn parse<Q: Quantity>(text: &str) -> Result<Q, QuantityError> {
    let fail = |cause: &str| QuantityError(format!("{text:?} {cause}; expected {}", Q::EXPECTED));
    let trimmed = text.trim();
    let number_end = trimmed
        .rfind(|c: char| c.is_ascii_digit())
        .map_or(0, |last| last + 1);
    let (number, unit) = (&trimmed[..number_end], trimmed[number_end..].trim());
    if number.starts_with('-') {
        return Err(fail("is negative"));
    }
    if number.contains(',') {
        return Err(fail(
            "has a comma, but the decimal mark is a point and digits are not grouped",
        ));
    }
    if number.parse::<f64>().is_err() {
        return Err(fail("does not start with a number"));
    }
    if unit.is_empty() {
        return Err(fail("has no unit"));
    }
    let units = || Q::UNITS.iter().chain(Q::ALIASES);
    let Some(&(_, scale)) = units().find(|(name, _)| *name == unit) else {
        let known: Vec<&str> = units().map(|(name, _)| *name).collect();
        let known = known.join(", ");
        return Err(fail(&format!("has an unknown unit (known: {known})")));
    };
    let count = multiply(number, scale).and_then(|count| u64::try_from(count).ok());
    count.map(Q::from_base).ok_or_else(|| fail("is too large"))
}

/// The exact value in the largest unit that it reaches. Zero takes the largest of all, as in `0TB`,
/// and must keep it: the fingerprints of stored runs cover this text.
fn stored<Q: Quantity>(quantity: Q) -> String {
    let count = quantity.base();
    let reached = Q::UNITS.iter().find(|(_, scale)| count >= *scale);
    let (unit, scale) = *reached.unwrap_or(&Q::UNITS[0]);
    let width = scale.ilog10() as usize;
    let decimals = format!("{:0width$}", count % scale);
    match decimals.trim_end_matches('0') {
        "" => format!("{}{unit}", count / scale),
        decimals => format!("{}.{decimals}{unit}", count / scale),
    }
}

struct QuantityVisitor<Q>(PhantomData<Q>);

impl<Q: Quantity> de::Visitor<'_> for QuantityVisitor<Q> {
    type Value = Q;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(Q::EXPECTED)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Q, E> {
        text.parse().map_err(E::custom)
    }
}

macro_rules! written_as_text {
    ($($quantity:ty: $zero:literal),*) => {$(
        impl Sealed for $quantity {}

        impl FromStr for $quantity {
            type Err = QuantityError;
            fn from_str(text: &str) -> Result<Self, QuantityError> {
                parse(text)
            }
        }

        impl fmt::Display for $quantity {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self.base() {
                    0 => out.pad($zero),
                    _ => out.pad(&stored(*self)),
                }
            }
        }

        impl fmt::Debug for $quantity {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(self, out)
            }
        }

        impl Serialize for $quantity {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(&stored(*self))
            }
        }

        impl<'de> Deserialize<'de> for $quantity {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserializer.deserialize_str(QuantityVisitor(PhantomData))
            }
        }
    )*};
}

written_as_text!(Time: "0s", Bandwidth: "0bps", Size: "0B");

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::quantity::TERA;

    #[test]
    fn reads_the_usual_spellings() {
        assert_eq!("1.5 min".parse(), Ok(Time::from_secs(90)));
        assert_eq!("2.5e-3s".parse(), Ok(Time::from_micros(2_500)));
        assert_eq!(".5ms".parse(), Ok(Time::from_micros(500)));
        assert_eq!(
            "100000.000000000001s".parse(),
            Ok(Time::from_picos(100_000 * TERA + 1))
        );
        assert_eq!("1 MB/s".parse(), Ok(Bandwidth::from_mbps(8)));
        assert_eq!("1.5KiB".parse(), Ok(Size::from_bytes(1_536)));
    }

    #[test]
    fn names_the_cause_of_a_refusal() {
        for (text, cause) in [
            ("20", "no unit"),
            ("-1s", "negative"),
            ("1,5s", "comma"),
            ("fast", "number"),
            ("3 m", "unknown unit"),
            ("300d", "too large"),
            ("1e999s", "too large"),
        ] {
            let error = text.parse::<Time>().unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }

    #[test]
    fn zero_is_shown_in_the_plain_unit_and_stored_as_fingerprints_have_it() {
        let zeros = (Time::ZERO, Bandwidth::from_bps(0), Size::from_bytes(0));
        assert_eq!(format!("{zeros:?}"), "(0s, 0bps, 0B)");
        let stored = toml::Value::try_from(zeros).unwrap();
        assert_eq!(stored, vec!["0s", "0Tbps", "0TB"].into());
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn what_is_written_reads_back_exactly(count: u64, shift in 0..64u32) {
            let time = Time::from_picos(count >> shift);
            prop_assert_eq!(time.to_string().parse(), Ok(time));
            let size = Size::from_bytes(count >> shift);
            prop_assert_eq!(size.to_string().parse(), Ok(size));
        }

        #[test]
        fn any_text_is_read_or_refused(text in "[-+0-9.,eE ]{0,45}\\PC{0,3}s?") {
            if let Ok(time) = text.parse::<Time>() {
                prop_assert_eq!(time.to_string().parse(), Ok(time));
            }
        }
    }
}
