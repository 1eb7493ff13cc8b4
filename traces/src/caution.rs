//! Cautions: signs that a run did not measure what its user thinks.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::run::Run;
use crate::study::Study;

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

impl Study {
    /// Every caution with its run, in the order of the runs.
    pub fn cautions(&self) -> impl Iterator<Item = (&Run, &Caution)> {
        let runs = self.runs().iter();
        runs.flat_map(|run| run.info.cautions.iter().map(move |caution| (run, caution)))
    }

    /// A sentence for each kind of caution in each overlay, with the first run that raised it.
    #[doc(hidden)]
    pub fn cautions_in_brief(&self) -> Vec<String> {
        let mut seen = BTreeSet::new();
        let mut lines = Vec::new();
        for (run, caution) in self.cautions() {
            let kind = (&run.info.overlay, &caution.name);
            if !seen.insert(kind) {
                continue;
            }
            let is_alike =
                |(run, caution): &(&Run, &Caution)| (&run.info.overlay, &caution.name) == kind;
            let others = match self.cautions().filter(is_alike).count() - 1 {
                0 => String::new(),
                1 => " and 1 more run".to_owned(),
                more => format!(" and {more} more runs"),
            };
            let Caution { name, detail } = caution;
            lines.push(format!("{name}, in {}{others}: {detail}", run.info.run));
        }
        lines
    }
}

/// What stands in for the cautions of a run whose `run.json` has none recorded.
pub(crate) fn unchecked() -> Vec<Caution> {
    let detail = "The release that made this run raised no cautions, and some of its numbers have \
        been corrected since (see docs/upgrading.md). Run the scenario again, with another --out.";
    vec![Caution::new("unchecked", detail)]
}
