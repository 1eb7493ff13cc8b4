//! A scenario as plain TOML, with the command line's changes made.

use std::path::{Path, PathBuf};

use overlaysim_input::{InputError, Text};
use overlaysim_units::Invalid;
use toml::{Table, Value};

use super::blame::{Amendment, Sources};
use super::keys::{self, below, is_within, overlap};
use super::overlays::{self, OVERLAY};
use super::sweep::{self, SWEEP};
use super::wording::{self, syntax_error};
use super::{DIRECTORY, classes};

/// Thousands of times the size of any real scenario.
const MOST_BYTES: usize = 8 << 20;
const TRAFFIC: &str = "traffic";

/// A `KEY=VALUE` from the command line.
#[derive(Debug, Clone)]
pub(crate) struct Override {
    argument: String,
    key: String,
    value: Value,
}

impl Override {
    /// Reads what follows `--set`. A value that is not TOML is a text, so `20ms` needs no quotes.
    pub(crate) fn parse(assignment: &str) -> Result<Self, InputError> {
        let argument = format!("--set {assignment}");
        let fail = |cause: String| InputError::new(&argument, None, cause);
        let Some((key, value)) = assignment.split_once('=') else {
            return Err(fail("must be KEY=VALUE, such as peers.count=100".into()));
        };
        let value = value.trim();
        let value = match value.parse() {
            Err(error) if value.starts_with(['[', '{', '"']) => {
                let error: toml::de::Error = error;
                return Err(fail(error.message().into()));
            }
            Err(_) | Ok(Value::Datetime(_)) => value.into(),
            Ok(parsed) => parsed,
        };
        Ok(Self {
            key: key.trim().replace('"', ""),
            argument,
            value,
        })
    }

    fn is_of_an_overlay(&self) -> bool {
        below(&self.key, OVERLAY).is_some_and(|rest| !rest.is_empty())
    }

    /// Whether it gives the values of the swept `key`.
    fn sweeps(&self, key: &str) -> bool {
        is_within(&format!("{SWEEP}.{key}"), &self.key)
    }
}

/// The TOML of a scenario, whose `[sweep]` is flat and whose overlays are all written out.
pub(super) struct Document {
    pub(super) root: Table,
    pub(super) sources: Sources,
    /// The texts that were typed on the command line.
    typed: Vec<String>,
}

impl Document {
    pub(super) fn read(text: Text, overrides: &[Override]) -> Result<Self, InputError> {
        if text.as_str().len() > MOST_BYTES {
            let limit = MOST_BYTES >> 20;
            let cause = format!("is larger than the limit of {limit} MiB for a scenario");
            return Err(text.error(None, cause));
        }
        let root = text.as_str().parse();
        let mut document = Self {
            root: root.map_err(|error| syntax_error(&text, &error))?,
            sources: Sources {
                text,
                amendments: Vec::new(),
                overlays: Vec::new(),
            },
            typed: Vec::new(),
        };
        document.edit(sweep::flatten)?;
        for change in overrides.iter().filter(|one| !one.is_of_an_overlay()) {
            document.amend(change, &[])?;
        }
        // An overlay's keys come last, since the other changes decide which overlays there are.
        document.name_overlays()?;
        for (place, change) in overrides.iter().enumerate() {
            if change.is_of_an_overlay() {
                document.amend(change, &overrides[place + 1..])?;
                document.name_overlays()?;
            }
        }
        Ok(document)
    }

    /// The flat `[sweep]` table.
    pub(super) fn sweep(&self) -> &Table {
        let sweep = self.root.get(SWEEP).and_then(Value::as_table);
        sweep.expect("flattening leaves a table")
    }

    /// The keys that `key` stands for, with overlays and classes by number.
    pub(super) fn targets(&self, key: &str) -> Result<Vec<String>, Invalid> {
        let key = classes::by_number(key, &self.root)?;
        overlays::targets(&key, &self.sources.overlays)
    }

    /// Whether `path` was typed on the command line, and so starts at the current folder.
    pub(super) fn was_typed(&self, path: &Path) -> bool {
        self.typed.iter().any(|text| path == text)
    }

    /// The absolute folder at which the scenario's paths start.
    pub(super) fn directory(&self) -> Result<PathBuf, Invalid> {
        let stated = self.root.get(DIRECTORY).cloned();
        let is_stated = stated.is_some();
        let stated: PathBuf = wording::read(stated.unwrap_or("".into()), &[])
            .map_err(|fault| fault.inside(DIRECTORY))?;
        let directory = match self.sources.text.path().parent() {
            Some(folder) if !(is_stated && self.was_typed(&stated)) => folder.join(stated),
            _ => stated,
        };
        std::path::absolute(Path::new(".").join(directory))
            .map_err(|error| Invalid::new("", format!("the current folder is unusable: {error}")))
    }

    fn sweep_mut(&mut self) -> &mut Table {
        let sweep = self.root.get_mut(SWEEP).and_then(Value::as_table_mut);
        sweep.expect("flattening leaves a table")
    }

    fn edit<T>(&mut self, edit: fn(&mut Table) -> Result<T, Invalid>) -> Result<T, InputError> {
        edit(&mut self.root).map_err(|fault| self.sources.blame(&fault, &[]))
    }

    fn name_overlays(&mut self) -> Result<(), InputError> {
        let has_overlays = self.edit(|root| Ok(!overlays::tables(root)?.is_empty()))?;
        let sweeps_traffic = self.sweep().keys().any(|key| is_within(key, TRAFFIC));
        if !(has_overlays || sweeps_traffic || self.root.contains_key(TRAFFIC)) {
            let compared = overlays::compared_by_default();
            self.root.insert(OVERLAY.to_owned(), compared);
        }
        self.sources.overlays = self.edit(|root| overlays::names(root))?;
        Ok(())
    }

    /// Makes `change`, but keeps what the `later` arguments have put into the sweep.
    fn amend(&mut self, change: &Override, later: &[Override]) -> Result<(), InputError> {
        let fail = |fault: Invalid| InputError::new(&change.argument, None, fault.to_string());
        let keys = self.apply(change, later).map_err(fail)?;
        self.sources.amendments.push(Amendment {
            argument: change.argument.clone(),
            keys,
        });
        Ok(())
    }

    /// Makes the change, and returns the keys that it set.
    fn apply(&mut self, change: &Override, later: &[Override]) -> Result<Vec<String>, Invalid> {
        let Override { key, value, .. } = change;
        if let Some(swept) = below(key, SWEEP) {
            match swept {
                "" => self.root.insert(SWEEP.to_owned(), value.clone()),
                swept => self.sweep_mut().insert(swept.to_owned(), value.clone()),
            };
            sweep::flatten(&mut self.root)?;
            return Ok(vec![key.clone()]);
        }
        let targets = self.targets(key)?;
        for target in &targets {
            keys::set(&mut self.root, target, value.clone())?;
        }
        self.stop_sweeping(key, &targets, later)?;
        collect_texts(value, &mut self.typed);
        Ok(targets)
    }

    /// A key that the command line sets is no longer swept, or the sweep would undo the change.
    fn stop_sweeping(
        &mut self,
        key: &str,
        targets: &[String],
        later: &[Override],
    ) -> Result<(), Invalid> {
        let mut swept: Vec<String> = self.sweep().keys().cloned().collect();
        swept.retain(|name| !later.iter().any(|change| change.sweeps(name)));
        for name in swept {
            let theirs = self.targets(&name).unwrap_or_default();
            let is_replaced = |swept: &String| targets.iter().any(|ours| is_within(swept, ours));
            let is_touched = |swept: &String| targets.iter().any(|ours| overlap(swept, ours));
            if theirs.iter().any(is_touched) {
                let cause = format!("is only a part of the swept key {name}; set all of that");
                Invalid::unless(theirs.iter().all(is_replaced), key, cause)?;
                self.sweep_mut().retain(|other, _| *other != name);
            }
        }
        Ok(())
    }
}

fn collect_texts(value: &Value, texts: &mut Vec<String>) {
    match value {
        Value::String(text) => texts.push(text.clone()),
        Value::Array(items) => items.iter().for_each(|item| collect_texts(item, texts)),
        Value::Table(table) => table.values().for_each(|item| collect_texts(item, texts)),
        _ => {}
    }
}
