//! GT-ITM's ways of choosing which pairs of nodes are linked.

use overlaysim_units::Invalid;
use serde::{Deserialize, Deserializer, Serialize};

use crate::tier::amending;

/// The chance that two of `n` nodes are linked, at distance `d` in a square with diagonal `L`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum EdgeMethod {
    /// `alpha`.
    Random,
    /// `alpha exp(-d / (beta L))`.
    Waxman,
    /// Waxman's, with `d` drawn uniformly from `0..L`. That draw is also the link's length.
    WaxmanRandom,
    /// `alpha exp(-d / (L - d))`.
    Exponential,
    /// Waxman's times `gamma / n`.
    DoarLeslie,
    /// `alpha` if `d <= gamma L`, else `beta`.
    Locality,
}

/// An edge method with its parameters.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub(crate) struct EdgeRule {
    /// The formula.
    pub method: EdgeMethod,
    /// Its first parameter.
    pub alpha: f64,
    /// Its second parameter.
    pub beta: f64,
    /// Its third parameter.
    pub gamma: f64,
}

/// The `[underlay.edges]` table.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct EdgeRules {
    /// For the graph whose nodes are the transit domains.
    #[serde(deserialize_with = "top")]
    pub top: EdgeRule,
    /// Inside a transit domain.
    #[serde(deserialize_with = "transit")]
    pub transit: EdgeRule,
    /// Inside a stub domain.
    #[serde(deserialize_with = "stub")]
    pub stub: EdgeRule,
}

impl Default for EdgeRules {
    fn default() -> Self {
        Self {
            top: EdgeRule::top(),
            transit: EdgeRule::transit(),
            stub: EdgeRule::stub(),
        }
    }
}

impl EdgeRule {
    fn top() -> Self {
        Self::random(0.5)
    }

    fn transit() -> Self {
        Self::random(0.6)
    }

    fn stub() -> Self {
        Self::random(0.42)
    }

    fn random(alpha: f64) -> Self {
        Self {
            method: EdgeMethod::Random,
            alpha,
            beta: 1.0,
            gamma: 1.0,
        }
    }

    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        use EdgeMethod::{DoarLeslie, Locality, Waxman, WaxmanRandom};
        const GREATEST: f64 = 1e9;
        let is_chance = self.alpha > 0.0 && self.alpha <= 1.0;
        Invalid::unless(is_chance, "alpha", "must be above 0 and at most 1")?;
        let greatest_beta = if self.method == Locality {
            1.0
        } else {
            GREATEST
        };
        Invalid::unless_within("beta", self.beta, 0.0, greatest_beta)?;
        Invalid::unless_within("gamma", self.gamma, 0.0, GREATEST)?;
        let cause = "must be above 0 for this method";
        let divides_by_beta = matches!(self.method, Waxman | WaxmanRandom | DoarLeslie);
        Invalid::unless(self.beta > 0.0 || !divides_by_beta, "beta", cause)?;
        let scales_by_gamma = self.method == DoarLeslie;
        Invalid::unless(self.gamma > 0.0 || !scales_by_gamma, "gamma", cause)
    }

    /// The chance of a link whose length is `share` of the diagonal.
    pub(crate) fn chance(&self, share: f64, nodes: u32) -> f64 {
        let waxman = || self.alpha * (-share / self.beta).exp();
        match self.method {
            EdgeMethod::Random => self.alpha,
            EdgeMethod::Waxman | EdgeMethod::WaxmanRandom => waxman(),
            EdgeMethod::Exponential => self.alpha * (-share / (1.0 - share)).exp(),
            EdgeMethod::DoarLeslie => waxman() * self.gamma / f64::from(nodes),
            EdgeMethod::Locality if share <= self.gamma => self.alpha,
            EdgeMethod::Locality => self.beta,
        }
    }

    /// An upper bound on the mean number of links among `nodes`.
    pub(crate) fn most_links(&self, nodes: u32) -> f64 {
        let chance = self.chance(0.0, nodes).max(self.chance(1.0, nodes));
        pairs(nodes) * chance.min(1.0)
    }

    fn amended<'de, D: Deserializer<'de>>(self, table: D) -> Result<Self, D::Error> {
        let given = Given::deserialize(table)?;
        Ok(Self {
            method: given.method.unwrap_or(self.method),
            alpha: given.alpha.unwrap_or(self.alpha),
            beta: given.beta.unwrap_or(self.beta),
            gamma: given.gamma.unwrap_or(self.gamma),
        })
    }
}

/// How many pairs there are among `nodes`.
pub(crate) fn pairs(nodes: u32) -> f64 {
    f64::from(nodes) * f64::from(nodes.saturating_sub(1)) / 2.0
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with an edge method")]
struct Given {
    method: Option<EdgeMethod>,
    alpha: Option<f64>,
    beta: Option<f64>,
    gamma: Option<f64>,
}

amending!(EdgeRule: top, transit, stub);
