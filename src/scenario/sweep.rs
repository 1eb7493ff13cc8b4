//! The `[sweep]` table: keys that take several values, in every combination.

use std::collections::BTreeSet;
use std::fmt;

use overlaysim_traces::SweptValue;
use overlaysim_units::Invalid;
use toml::{Table, Value};

use super::keys::{self, below, is_within, label, overlap};
use super::overlays::{IDENTITY, OVERLAY};
use super::{NOT_SETTINGS, REPLICATIONS};

pub(super) const SWEEP: &str = "sweep";
const MOST_KEYS: usize = 32;

/// A swept key.
#[derive(Debug, Clone)]
pub(super) struct Axis {
    /// As the scenario gives it.
    pub(super) key: String,
    /// The keys that it sets, with overlays by number.
    pub(super) targets: Vec<String>,
    pub(super) values: Vec<Value>,
}

/// One of the values of a swept key.
#[derive(Debug, Clone, Copy)]
pub(super) struct Choice<'a> {
    pub(super) axis: &'a Axis,
    pub(super) index: usize,
}

/// Makes every key of `[sweep]` one dotted text, whether or not it was written in quotes.
pub(super) fn flatten(root: &mut Table) -> Result<(), Invalid> {
    let mut flat = Table::new();
    match root.remove(SWEEP) {
        None => {}
        Some(Value::Table(table)) => flatten_into(&mut flat, "", table)?,
        Some(_) => return Err(Invalid::new(SWEEP, "must be one table, headed [sweep]")),
    }
    root.insert(SWEEP.to_owned(), flat.into());
    Ok(())
}

fn flatten_into(flat: &mut Table, prefix: &str, table: Table) -> Result<(), Invalid> {
    for (name, value) in table {
        let key = format!("{prefix}{name}");
        if let Value::Table(inner) = value {
            flatten_into(flat, &format!("{key}."), inner)?;
        } else if flat.insert(key.clone(), value).is_some() {
            return Err(Invalid::new(key, "is swept twice").inside(SWEEP));
        }
    }
    Ok(())
}

/// The keys of the flat `sweep`. `targets` gives the keys that one of them stands for.
pub(super) fn axes(
    sweep: &Table,
    targets: impl Fn(&str) -> Result<Vec<String>, Invalid>,
) -> Result<Vec<Axis>, Invalid> {
    let too_many = format!("has more than the limit of {MOST_KEYS} keys");
    Invalid::unless(sweep.len() <= MOST_KEYS, SWEEP, too_many)?;
    let mut axes: Vec<Axis> = Vec::new();
    for (key, values) in sweep {
        let axis = Axis::read(key, values, &targets).map_err(|fault| fault.inside(SWEEP))?;
        if let Some(other) = axes.iter().find(|other| other.touches(&axis.targets)) {
            let cause = format!("overlaps the swept key {}", other.key);
            return Err(Invalid::new(key, cause).inside(SWEEP));
        }
        axes.push(axis);
    }
    Ok(axes)
}

impl Axis {
    fn read(
        key: &str,
        values: &Value,
        targets: impl Fn(&str) -> Result<Vec<String>, Invalid>,
    ) -> Result<Self, Invalid> {
        let Some(values) = values.as_array().filter(|values| !values.is_empty()) else {
            let cause = "must be a list of one or more values, such as [250, 500]";
            return Err(Invalid::new(key, cause));
        };
        let mut seen = BTreeSet::new();
        if let Some(value) = values.iter().find(|value| !seen.insert(label(value))) {
            return Err(Invalid::new(key, format!("lists {value} twice")));
        }
        let targets = targets(key)?;
        let is_identity = |target: &String| {
            let parameter = below(target, OVERLAY).map(|rest| rest.split('.').nth(1));
            parameter.is_some_and(|parameter| parameter.is_none_or(|p| IDENTITY.contains(&p)))
        };
        let cause = "cannot be swept; add an [[overlay]] table for each overlay instead";
        Invalid::unless(!targets.iter().any(is_identity), key, cause)?;
        let mut fixed = NOT_SETTINGS.into_iter().chain([REPLICATIONS]);
        let is_fixed = fixed.any(|table| table != OVERLAY && is_within(key, table));
        Invalid::unless(!is_fixed, key, "cannot be swept")?;
        Ok(Self {
            key: key.to_owned(),
            targets,
            values: values.clone(),
        })
    }

    /// Whether it changes any of `keys`.
    pub(super) fn touches(&self, keys: &[String]) -> bool {
        let touched = |key: &String| self.targets.iter().any(|target| overlap(target, key));
        keys.iter().any(touched)
    }

    /// Whether it sets a parameter of overlays, not one of the settings that they share.
    pub(super) fn is_of_overlays(&self) -> bool {
        is_within(&self.key, OVERLAY)
    }
}

impl Choice<'_> {
    fn value(&self) -> &Value {
        &self.axis.values[self.index]
    }

    /// Gives the value to those of its keys that lie in `table`, which has the dotted `name`.
    pub(super) fn apply(&self, table: &mut Table, name: Option<&str>) -> Result<(), Invalid> {
        let targets = self.axis.targets.iter().map(String::as_str);
        let mut inside = targets.filter_map(|key| name.map_or(Some(key), |name| below(key, name)));
        inside.try_for_each(|key| keys::set(table, key, self.value().clone()))
    }

    /// The dotted key at which the scenario lists this value.
    pub(super) fn key_in_file(&self) -> String {
        format!("{SWEEP}.{}.{}", self.axis.key, self.index)
    }

    pub(super) fn swept_value(&self) -> SweptValue {
        SweptValue::new(&self.axis.key, label(self.value()))
    }
}

impl fmt::Display for Choice<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} = {}", self.axis.key, self.value())
    }
}

/// How many combinations of values `axes` have.
pub(super) fn count(axes: &[&Axis]) -> usize {
    let lengths = axes.iter().map(|axis| axis.values.len());
    lengths.fold(1, usize::saturating_mul)
}

/// Every combination of values, with the last axis changing fastest.
pub(super) fn combinations<'a>(axes: &[&'a Axis]) -> Vec<Vec<Choice<'a>>> {
    let mut points = vec![Vec::new()];
    for &axis in axes {
        let extended = |point: Vec<Choice<'a>>| {
            let choices = (0..axis.values.len()).map(move |index| Choice { axis, index });
            choices.map(move |choice| [&point[..], &[choice]].concat())
        };
        points = points.into_iter().flat_map(extended).collect();
    }
    points
}
