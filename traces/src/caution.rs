//! Cautions: signs that a run did not measure what its user thinks.

use serde::{Deserialize, Serialize};

/// A finding about one run: a row of `cautions.csv`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Caution {
    /// Its kind, as one word such as `unsettled`.
    pub name: String,
    /// The measured fact, and the key to change.
    pub detail: String,
}

impl Caution {
    /// A caution of the kind `name`.
    pub fn new(name: impl Into<String>, detail: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            detail: detail.into(),
        }
    }
}

/// What stands in for the cautions of a run whose `run.json` has none recorded.
pub(crate) fn unchecked() -> Vec<Caution> {
    let detail = "The release that made this run raised no cautions, and some of its numbers have \
        been corrected since (see docs/upgrading.md). Run the scenario again, with another --out.";
    vec![Caution::new("unchecked", detail)]
}
