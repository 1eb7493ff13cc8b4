//! A quantity that is fixed, or drawn at random.

use std::fmt;
use std::marker::PhantomData;

use rand::RngExt;
use rand_distr::{Exp1, OpenClosed01, StandardNormal};
use serde::{Deserialize, Deserializer, Serialize, de};

use crate::random::Stream;
use crate::{Invalid, Quantity};

/// A quantity that is fixed, or drawn at random.
///
/// A scenario writes it as a value such as `"20ms"`, or as one of these tables:
///
/// | `dist` | Other keys |
/// |---|---|
/// | `"exponential"` | `mean` |
/// | `"uniform"` | `min`, `max` |
/// | `"weibull"` | `mean`; `shape`, from 0.1 to 100 |
/// | `"pareto"` (type I) | `mean`; `shape`, from 1.001 to 100 |
/// | `"lognormal"` | `mean`, of the value itself; `sigma`, of its logarithm, from 0 to 5 |
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Distribution<Q> {
    /// Always this value.
    Constant(Q),
    /// Drawn afresh each time.
    Random(Law<Q>),
}

/// A probability law whose parameters have been checked.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(transparent)]
pub struct Law<Q>(Family<Q>);

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(tag = "dist", rename_all = "lowercase", deny_unknown_fields)]
enum Family<Q> {
    Exponential { mean: Q },
    Uniform { min: Q, max: Q },
    Weibull { shape: f64, mean: Q },
    Pareto { shape: f64, mean: Q },
    Lognormal { sigma: f64, mean: Q },
}

impl<Q: Quantity> Distribution<Q> {
    /// The exponential law with this mean.
    pub fn exponential(mean: Q) -> Self {
        Self::Random(Law(Family::Exponential { mean }))
    }

    /// The uniform law from `min` to `max`, both included.
    ///
    /// # Panics
    ///
    /// If `max` is below `min`.
    pub fn uniform(min: Q, max: Q) -> Self {
        assert!(min <= max, "{max} is below {min}");
        Self::Random(Law(Family::Uniform { min, max }))
    }

    /// The expected value.
    pub fn mean(&self) -> Q {
        match self {
            Self::Constant(value) => *value,
            Self::Random(Law(family)) => family.mean(),
        }
    }

    /// Draws a value. A constant takes nothing from the stream.
    pub fn sample(&self, random: &mut Stream) -> Q {
        match self {
            Self::Constant(value) => *value,
            Self::Random(Law(family)) => family.sample(random),
        }
    }
}

impl<Q: Quantity> Family<Q> {
    fn mean(&self) -> Q {
        match *self {
            Self::Uniform { min, max } => Q::from_base(min.base().midpoint(max.base())),
            Self::Exponential { mean }
            | Self::Weibull { mean, .. }
            | Self::Pareto { mean, .. }
            | Self::Lognormal { mean, .. } => mean,
        }
    }

    fn sample(&self, random: &mut Stream) -> Q {
        let times_mean: f64 = match *self {
            Self::Uniform { min, max } => {
                return Q::from_base(random.random_range(min.base()..=max.base()));
            }
            Self::Exponential { .. } => random.sample(Exp1),
            Self::Weibull { shape, .. } => {
                let scale = statrs::function::gamma::gamma(1.0 + shape.recip()).recip();
                scale * random.sample::<f64, _>(Exp1).powf(shape.recip())
            }
            Self::Pareto { shape, .. } => {
                let least = (shape - 1.0) / shape;
                least / random.sample::<f64, _>(OpenClosed01).powf(shape.recip())
            }
            Self::Lognormal { sigma, .. } => {
                (sigma * random.sample::<f64, _>(StandardNormal) - sigma * sigma / 2.0).exp()
            }
        };
        Q::from_base((self.mean().base() as f64 * times_mean).round() as u64)
    }

    fn validate(&self) -> Result<(), Invalid> {
        match *self {
            Self::Exponential { .. } => Ok(()),
            Self::Uniform { min, max } => {
                Invalid::unless(min <= max, "max", "must not be below min")
            }
            Self::Weibull { shape, .. } => Invalid::unless_within("shape", shape, 0.1, 100.0),
            Self::Pareto { shape, .. } => Invalid::unless_within("shape", shape, 1.001, 100.0),
            Self::Lognormal { sigma, .. } => Invalid::unless_within("sigma", sigma, 0.0, 5.0),
        }
    }
}

impl<Q> From<Q> for Distribution<Q> {
    fn from(value: Q) -> Self {
        Self::Constant(value)
    }
}

struct DistributionVisitor<Q>(PhantomData<Q>);

impl<'de, Q: Quantity + Deserialize<'de>> de::Visitor<'de> for DistributionVisitor<Q> {
    type Value = Distribution<Q>;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}, or a table with a `dist` key", Q::EXPECTED)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
        text.parse().map(Distribution::Constant).map_err(E::custom)
    }

    fn visit_map<M: de::MapAccess<'de>>(self, map: M) -> Result<Self::Value, M::Error> {
        let family = Family::deserialize(de::value::MapAccessDeserializer::new(map))?;
        family.validate().map_err(de::Error::custom)?;
        Ok(Distribution::Random(Law(family)))
    }
}

impl<'de, Q: Quantity + Deserialize<'de>> Deserialize<'de> for Distribution<Q> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(DistributionVisitor(PhantomData))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Time;

    fn read(text: &str) -> Result<Distribution<Time>, toml::de::Error> {
        text.parse::<toml::Value>()?.try_into()
    }

    #[test]
    fn samples_have_the_closed_form_mean_and_median() {
        let ln2 = 2f64.ln();
        for (text, median) in [
            (r#""10s""#, 10.0),
            (r#"{ dist = "exponential", mean = "10s" }"#, 10.0 * ln2),
            (r#"{ dist = "uniform", min = "5s", max = "15s" }"#, 10.0),
            (
                r#"{ dist = "weibull", shape = 0.5, mean = "10s" }"#,
                5.0 * ln2 * ln2,
            ),
            (
                r#"{ dist = "pareto", shape = 4, mean = "10s" }"#,
                7.5 * 2f64.powf(0.25),
            ),
            (
                r#"{ dist = "lognormal", sigma = 1, mean = "10s" }"#,
                10.0 / 0.5f64.exp(),
            ),
        ] {
            let law = read(text).unwrap();
            let mut random = crate::random::stream(1, "test", 0);
            let mut values: Vec<f64> = (0..200_000)
                .map(|_| law.sample(&mut random).secs_f64())
                .collect();
            values.sort_by(f64::total_cmp);
            let mean = values.iter().sum::<f64>() / values.len() as f64;
            assert!((mean / 10.0 - 1.0).abs() < 0.02, "{text}: mean {mean}");
            assert!(
                (values[100_000] / median - 1.0).abs() < 0.02,
                "{text}: median"
            );
        }
    }

    #[test]
    fn impossible_laws_are_refused() {
        for text in [
            "10",
            r#"{ dist = "pareto", shape = 1, mean = "1s" }"#,
            r#"{ dist = "uniform", min = "2s", max = "1s" }"#,
            r#"{ dist = "exponential", mean = "1s", shape = 2 }"#,
            r#"{ dist = "weibull", shape = nan, mean = "1s" }"#,
        ] {
            assert!(read(text).is_err(), "{text}");
        }
    }
}
