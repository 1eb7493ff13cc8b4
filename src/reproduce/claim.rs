//! A paper's claim, our measurement of it, and the verdict that follows.

use std::fmt;

pub(crate) use overlaysim_plots::percent;
use overlaysim_plots::quantity;
use overlaysim_traces::Estimate;

/// How far our mean may lie from a published number, as a share of that number.
const TOLERANCE: f64 = 0.1;

/// The one rule behind every verdict, as the report states it.
pub(super) const RULE: &str = "A direction or a bound is shown if our whole 95% interval lies on \
    the published side. A number is met if our mean is within 10% of it or, for a change, if our \
    interval holds it. The verdict is \"agrees\" if all that was published is shown and met, \
    \"same direction\" if a change's direction is shown but its size is not met, and \"not \
    supported\" otherwise.";

/// What a paper says about a quantity.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Published {
    /// It has this value.
    Value(f64),
    /// It is a difference or a relative gain of this size and sign.
    Change(f64),
    /// It is greater than this. With 0, a difference or gain is positive.
    Above(f64),
    /// It is less than this. With 0, a difference or gain is negative.
    Below(f64),
    /// It lies within these bounds, which may be infinite.
    Between(f64, f64),
}

impl Published {
    /// A relative gain of which the paper says that there is almost none.
    pub(super) const ALIKE: Self = Self::Between(-TOLERANCE, TOLERANCE);
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    Agrees,
    SameDirection,
    NotSupported,
}

impl fmt::Display for Verdict {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Agrees => "agrees",
            Self::SameDirection => "same direction",
            Self::NotSupported => "not supported",
        })
    }
}

/// The unit of a relative gain, which is a fraction and is shown as a percentage.
pub(super) const RELATIVE: &str = "relative";

#[derive(Debug, Clone)]
pub(super) struct Claim {
    /// Where the paper makes it, such as `figure 10`.
    pub(super) source: String,
    /// The quantity, in a few words.
    pub(super) quantity: String,
    pub(super) published: Published,
    /// Without an interval, which takes two replications, only a `Value` can be met.
    pub(super) ours: Option<Estimate>,
    /// Empty, [`RELATIVE`], or a unit such as `s`, `B` or `bit/s`.
    pub(super) unit: &'static str,
}

impl Claim {
    pub(super) const HEADER: [&str; 5] = ["source", "quantity", "published", "ours", "verdict"];

    /// A claim about a quantity without a unit.
    pub(super) fn new(
        source: impl Into<String>,
        quantity: impl Into<String>,
        published: Published,
        ours: Option<Estimate>,
    ) -> Self {
        Self {
            source: source.into(),
            quantity: quantity.into(),
            published,
            ours,
            unit: "",
        }
    }

    #[must_use]
    pub(super) fn unit(self, unit: &'static str) -> Self {
        Self { unit, ..self }
    }

    /// Applies [`RULE`].
    pub(super) fn verdict(&self) -> Verdict {
        let Some(Estimate { mean, ci, .. }) = self.ours else {
            return Verdict::NotSupported;
        };
        let shows = |holds: &dyn Fn(f64) -> bool| ci.is_some_and(|(a, b)| holds(a) && holds(b));
        let is_near = |number: f64| (mean - number).abs() <= TOLERANCE * number.abs();
        let is_inside = |number: f64| ci.is_some_and(|(low, high)| (low..=high).contains(&number));
        let agrees = match self.published {
            Published::Value(number) => is_near(number),
            Published::Above(bound) => shows(&|ours| ours > bound),
            Published::Below(bound) => shows(&|ours| ours < bound),
            Published::Between(low, high) => shows(&|ours| (low..=high).contains(&ours)),
            Published::Change(number) if !shows(&|ours| ours * number > 0.0) => false,
            Published::Change(number) if is_near(number) || is_inside(number) => true,
            Published::Change(_) => return Verdict::SameDirection,
        };
        match agrees {
            true => Verdict::Agrees,
            false => Verdict::NotSupported,
        }
    }

    /// What was published, with each number written by `number`.
    pub(super) fn published_text(&self, number: impl Fn(f64) -> String) -> String {
        match self.published {
            Published::Value(value) | Published::Change(value) => number(value),
            Published::Above(bound) => format!("above {}", number(bound)),
            Published::Below(bound) => format!("below {}", number(bound)),
            Published::Between(low, f64::INFINITY) => format!("at least {}", number(low)),
            Published::Between(f64::NEG_INFINITY, high) => format!("at most {}", number(high)),
            Published::Between(low, high) => format!("from {} to {}", number(low), number(high)),
        }
    }

    /// Its row under [`Self::HEADER`].
    pub(super) fn row(&self) -> Vec<String> {
        let show = |estimate| match self.unit {
            RELATIVE => percent(estimate),
            unit => quantity(estimate, unit),
        };
        vec![
            self.source.clone(),
            self.quantity.clone(),
            self.published_text(|number| match number {
                0.0 => "0".to_owned(),
                number => show(Estimate::of(&[number])),
            }),
            show(self.ours),
            self.verdict().to_string(),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::Published::{Above, Below, Between, Change, Value};
    use super::Verdict::{Agrees, NotSupported, SameDirection};
    use super::*;

    #[test]
    fn verdicts_follow_the_stated_rule() {
        // Their intervals are 10 ± 2.48, 10 ± 0.25 and 10 ± 24.8.
        let (fair, tight, wide) = ([9.0, 10.0, 11.0], [9.9, 10.0, 10.1], [0.0, 10.0, 20.0]);
        for (published, samples, expected) in [
            (Value(10.9), &tight[..], Agrees),
            (Value(12.0), &fair, NotSupported),
            (Value(10.0), &[10.5], Agrees),
            (Value(10.0), &[], NotSupported),
            (Change(12.0), &fair, Agrees),
            (Change(12.0), &tight, SameDirection),
            (Change(10.9), &tight, Agrees),
            (Change(10.0), &wide, NotSupported),
            (Change(-10.0), &tight, NotSupported),
            (Change(10.0), &[10.0], NotSupported),
            (Above(0.0), &fair, Agrees),
            (Above(0.0), &wide, NotSupported),
            (Above(0.0), &[0.0, 0.0], NotSupported),
            (Below(11.0), &tight, Agrees),
            (Below(11.0), &fair, NotSupported),
            (Between(0.0, 0.0), &[0.0, 0.0], Agrees),
            (Published::ALIKE, &[0.0, 0.0], Agrees),
            (Published::ALIKE, &[0.2, 0.2], NotSupported),
            (Between(8.0, f64::INFINITY), &fair, NotSupported),
        ] {
            let claim = Claim::new("", "", published, Estimate::of(samples));
            assert_eq!(claim.verdict(), expected, "{published:?} {samples:?}");
        }
    }
}
