//! The overlays that a program knows, by kind.

use std::fmt;
use std::sync::Arc;

use overlaysim_units::Invalid;

use crate::harness::Runnable;
use crate::overlay::Survey;
use crate::{Id, Overlay, WorkloadKind};

/// An overlay with its parameters set.
#[derive(Clone)]
pub struct Configured {
    kind: Kind,
    parameters: toml::Table,
    runnable: Arc<dyn Runnable>,
}

impl Configured {
    /// What overlay it is.
    pub fn kind(&self) -> &Kind {
        &self.kind
    }

    /// Every parameter, defaults included.
    pub fn parameters(&self) -> &toml::Table {
        &self.parameters
    }

    /// The same overlay, with the parameters chosen that it leaves to the program.
    pub fn fitted(&self, survey: &Survey<'_>) -> Self {
        let mut fitted = self.clone();
        if let Some(chosen) = self.runnable.fitted(survey) {
            (fitted.runnable, fitted.parameters) = chosen;
        }
        fitted
    }

    /// The parameters without those [later keys](Overlay::LATER_KEYS) that have their defaults.
    pub fn recorded_parameters(&self) -> toml::Table {
        let mut parameters = self.parameters.clone();
        if let Ok(defaults) = self.kind.configure(toml::Table::new()) {
            parameters.retain(|key, value| {
                !self.kind.later_keys.contains(&key) || defaults.parameters.get(key) != Some(value)
            });
        }
        parameters
    }

    /// What runs it.
    pub fn runnable(&self) -> &dyn Runnable {
        &*self.runnable
    }
}

impl fmt::Debug for Configured {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} {:?}", self.kind.name, self.parameters)
    }
}

/// An overlay that can be named in a scenario.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Kind {
    /// See [`Overlay::KIND`].
    pub name: &'static str,
    /// See [`Overlay::SUMMARY`].
    pub summary: &'static str,
    /// See [`Overlay::WORKLOADS`].
    pub workloads: &'static [WorkloadKind],
    /// See [`Overlay::COUNTERS`].
    pub counters: &'static [&'static str],
    /// See [`Overlay::ROLES`].
    pub roles: &'static [&'static str],
    /// See [`Overlay::CONVERGES`].
    pub converges: bool,
    /// See [`Overlay::HANDLES_NAT`].
    pub handles_nat: bool,
    later_keys: &'static [&'static str],
    configure: fn(Kind, toml::Table) -> Result<Configured, Invalid>,
}

impl Kind {
    /// Reads and checks the overlay's parameters. An empty table gives the defaults.
    #[doc(hidden)]
    pub fn configure(&self, parameters: toml::Table) -> Result<Configured, Invalid> {
        (self.configure)(*self, parameters)
    }

    /// Whether it can serve `workload`.
    pub fn serves(&self, workload: WorkloadKind) -> bool {
        match workload {
            WorkloadKind::Trace => self.serves(WorkloadKind::PeerBehaviour),
            _ => self.workloads.contains(&workload),
        }
    }

    /// The names of the workloads that it [serves](Self::serves), such as `peer-behaviour, trace`.
    #[doc(hidden)]
    pub fn served(&self) -> String {
        let mut served = self.workloads.to_vec();
        if self.serves(WorkloadKind::Trace) && !served.contains(&WorkloadKind::Trace) {
            served.push(WorkloadKind::Trace);
        }
        let names: Vec<String> = served.iter().map(ToString::to_string).collect();
        names.join(", ")
    }
}

fn configure<O: Overlay>(kind: Kind, parameters: toml::Table) -> Result<Configured, Invalid> {
    let overlay: O = serde_path_to_error::deserialize(parameters).map_err(|error| {
        let key = error.path().to_string().replace('[', ".").replace(']', "");
        Invalid::new(key.trim_matches('.'), error.inner().message())
    })?;
    overlay.validate()?;
    let bits = overlay.id_bits();
    let cause = format!("ids must have 1 to {} bits, not {bits}", Id::BITS);
    Invalid::unless((1..=Id::BITS).contains(&bits), "", cause)?;
    let parameters =
        toml::Table::try_from(&overlay).map_err(|error| Invalid::new("", error.to_string()))?;
    Ok(Configured {
        kind,
        parameters,
        runnable: Arc::new(Arc::new(overlay)),
    })
}

/// The overlays that scenarios can name.
#[derive(Debug, Clone)]
pub struct Registry(Vec<Kind>);

impl Registry {
    pub(crate) fn empty() -> Self {
        Self(Vec::new())
    }

    /// Adds an overlay, in place of any other of the same kind.
    #[must_use]
    pub fn with<O: Overlay>(mut self) -> Self {
        self.0.retain(|kind| kind.name != O::KIND);
        self.0.push(Kind {
            name: O::KIND,
            summary: O::SUMMARY,
            workloads: O::WORKLOADS,
            counters: O::COUNTERS,
            roles: O::ROLES,
            converges: O::CONVERGES,
            handles_nat: O::HANDLES_NAT,
            later_keys: O::LATER_KEYS,
            configure: configure::<O>,
        });
        self
    }

    /// Every overlay, in the order added.
    pub fn kinds(&self) -> &[Kind] {
        &self.0
    }

    /// The overlay of this kind.
    pub fn get(&self, kind: &str) -> Option<&Kind> {
        self.0.iter().find(|known| known.name == kind)
    }
}
