//! From a scenario's TOML to checked settings and overlays, for every combination of swept values.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use overlaysim_input::{InputError, limits, quoted};
use overlaysim_protocols::Registry;
use overlaysim_units::Invalid;
use toml::Table;

use super::document::Document;
use super::overlays::{self, NamedOverlay, OVERLAY};
use super::sweep::{self, Axis, Choice, SWEEP};
use super::{Case, NOT_SETTINGS, Point, REPLICATIONS, Scenario, figures, wording};
use crate::settings::{SERVER_ROLES, Settings};

/// An overlay with its swept parameters set.
struct Variant<'a> {
    /// The dotted key of its table.
    key: String,
    overlay: NamedOverlay,
    choices: Vec<Choice<'a>>,
}

struct Expansion<'a> {
    document: &'a Document,
    axes: &'a [Axis],
    directory: &'a Path,
}

pub(super) fn expand(document: Document, registry: &Registry) -> Result<Scenario, InputError> {
    let blame = |fault| document.sources.blame(&fault, &[]);
    let axes = sweep::axes(document.sweep(), |key| document.targets(key)).map_err(blame)?;
    let directory = document.directory().map_err(blame)?;
    let expansion = Expansion {
        document: &document,
        axes: &axes,
        directory: &directory,
    };
    expansion.limit_runs(1).map_err(blame)?;
    let combinations = sweep::combinations(&expansion.shared_axes());
    let points = combinations.iter().map(|choices| expansion.point(choices));
    let points = points.collect::<Result<Vec<_>, _>>()?;
    let replications = points[0].settings.replications;
    expansion.limit_runs(replications).map_err(blame)?;

    let variants = expansion.variants(registry)?;
    let mut cases = Vec::new();
    for (index, (point, choices)) in points.iter().zip(&combinations).enumerate() {
        cases.extend(expansion.cases(index, &point.settings, choices, &variants)?);
    }
    Ok(Scenario {
        figures: figures::read(&document)?,
        font: figures::font(&document)?,
        points,
        cases,
        axes,
        directory,
        sources: document.sources,
    })
}

/// A fault for a role that no overlay has would silently strike nobody.
fn check_roles(settings: &Settings, variants: &[Variant<'_>]) -> Result<(), Invalid> {
    let kinds = variants.iter().map(|one| one.overlay.configured.kind());
    let roles = kinds.flat_map(|kind| kind.roles).chain(&SERVER_ROLES);
    for (index, fault) in settings.fault.iter().enumerate() {
        let Some(role) = &fault.role else { continue };
        let roles = BTreeSet::from_iter(roles.clone().copied());
        if !roles.contains(role.as_str()) {
            let advice = wording::advice(role, &Vec::from_iter(roles));
            let cause = format!("no overlay here has the role {}; {advice}", quoted(role));
            return Err(Invalid::new(format!("fault.{index}.role"), cause));
        }
    }
    Ok(())
}

impl<'a> Expansion<'a> {
    fn shared_axes(&self) -> Vec<&'a Axis> {
        let axes = self.axes.iter();
        axes.filter(|axis| !axis.is_of_overlays()).collect()
    }

    fn axes_of(&self, overlay: usize) -> Vec<&'a Axis> {
        let table = [format!("{OVERLAY}.{overlay}")];
        let axes = self.axes.iter();
        axes.filter(|axis| axis.touches(&table)).collect()
    }

    fn limit_runs(&self, replications: u32) -> Result<(), Invalid> {
        let overlays = 0..self.document.sources.overlays.len();
        let variants = overlays.map(|overlay| sweep::count(&self.axes_of(overlay)));
        let runs = (variants.fold(0, usize::saturating_add).max(1))
            .saturating_mul(sweep::count(&self.shared_axes()))
            .saturating_mul(replications as usize);
        let key = match self.axes {
            [] => REPLICATIONS,
            _ => SWEEP,
        };
        let limit = limits::RUNS;
        let cause = format!("makes at least {runs} runs, more than the limit of {limit}");
        Invalid::unless(runs <= limit, key, cause)
    }

    fn point(&self, choices: &[Choice<'_>]) -> Result<Point, InputError> {
        let blame = |fault| self.document.sources.blame(&fault, choices);
        Ok(Point {
            settings: self.settings(choices).map_err(blame)?,
            choices: choices.iter().map(|choice| choice.index).collect(),
        })
    }

    fn settings(&self, choices: &[Choice<'_>]) -> Result<Settings, Invalid> {
        let entries = self.document.root.iter();
        let entries = entries.filter(|(key, _)| !NOT_SETTINGS.contains(&key.as_str()));
        let mut table: Table = entries.map(|(k, v)| (k.clone(), v.clone())).collect();
        for choice in choices {
            choice.apply(&mut table, None)?;
        }
        let mut settings: Settings = wording::read(table.into(), &NOT_SETTINGS)?;
        settings.validate()?;
        for path in settings.paths_mut() {
            *path = self.absolute(path)?;
        }
        Ok(settings.resolved())
    }

    fn absolute(&self, path: &Path) -> Result<PathBuf, Invalid> {
        let joined = match self.document.was_typed(path) {
            true => path.to_owned(),
            false => self.directory.join(path),
        };
        match std::path::absolute(&joined) {
            Ok(absolute) if absolute.to_str().is_some() => Ok(absolute),
            _ => {
                let cause = format!("{joined:?} is not a path that a scenario can hold");
                Err(Invalid::new("", cause))
            }
        }
    }

    fn variants(&self, registry: &Registry) -> Result<Vec<Variant<'a>>, InputError> {
        let sources = &self.document.sources;
        let tables = overlays::tables(&self.document.root).expect("naming them checked this");
        let mut variants = Vec::new();
        for (index, (table, name)) in tables.into_iter().zip(&sources.overlays).enumerate() {
            for choices in sweep::combinations(&self.axes_of(index)) {
                let (key, mut table) = (format!("{OVERLAY}.{index}"), table.clone());
                let overlay = (choices.iter())
                    .try_for_each(|choice| choice.apply(&mut table, Some(&key)))
                    .and_then(|()| NamedOverlay::read(name, table, registry))
                    .map_err(|fault| sources.blame(&fault.inside(&key), &choices))?;
                variants.push(Variant {
                    key,
                    overlay,
                    choices,
                });
            }
        }
        Ok(variants)
    }

    fn cases(
        &self,
        point: usize,
        settings: &Settings,
        shared: &[Choice<'_>],
        variants: &[Variant<'_>],
    ) -> Result<Vec<Case>, InputError> {
        let case = |overlay: Option<&NamedOverlay>, choices: &[Choice<'_>]| {
            let chosen = |axis: &Axis| choices.iter().find(|choice| choice.axis.key == axis.key);
            let in_order = self.axes.iter().filter_map(chosen);
            Case {
                point,
                overlay: overlay.cloned(),
                sweep: in_order.map(Choice::swept_value).collect(),
            }
        };
        let blame = |fault| self.document.sources.blame(&fault, shared);
        check_roles(settings, variants).map_err(blame)?;
        if variants.is_empty() {
            return Ok(vec![case(None, shared)]);
        }
        let checked = |variant: &Variant<'_>| {
            let choices = [shared, &variant.choices].concat();
            match settings.validate_for(&variant.overlay.configured) {
                Ok(()) => Ok(case(Some(&variant.overlay), &choices)),
                Err(fault) => Err(self.blame_pairing(&fault, &choices, variant)),
            }
        };
        variants.iter().map(checked).collect()
    }

    /// Where the setting that an overlay cannot work with is a default, the overlay gets the blame.
    fn blame_pairing(
        &self,
        fault: &Invalid,
        choices: &[Choice<'_>],
        variant: &Variant<'_>,
    ) -> InputError {
        let sources = &self.document.sources;
        let error = sources.blame(fault, choices);
        if error.line.is_some() || error.path != sources.text.path() {
            return error;
        }
        sources.blame(&Invalid::new(&variant.key, fault.to_string()), choices)
    }
}
