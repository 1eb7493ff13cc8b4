//! The `[[overlay]]` tables.

use overlaysim_input::quoted;
use overlaysim_protocols::{Configured, Registry};
use overlaysim_units::Invalid;
use toml::{Table, Value};

use super::keys::below;
use super::wording::{advice, explain};

pub(super) const OVERLAY: &str = "overlay";
/// The keys of an `[[overlay]]` that are not parameters.
pub(super) const IDENTITY: [&str; 2] = ["kind", "name"];
/// What a scenario compares if it names neither overlays nor traffic.
const COMPARED_BY_DEFAULT: [&str; 3] = ["gnutella", "pastry", "rosary"];
/// Stands for every overlay's name in a dotted key.
const EVERY: &str = "*";
const LONGEST_NAME: usize = 60;
const MOST_OVERLAYS: usize = 100;

/// An overlay of a scenario.
#[derive(Debug, Clone)]
pub(crate) struct NamedOverlay {
    pub(crate) name: String,
    pub(crate) configured: Configured,
}

impl NamedOverlay {
    /// Reads and checks an `[[overlay]]` whose name [`names`] has accepted.
    pub(super) fn read(name: &str, mut table: Table, registry: &Registry) -> Result<Self, Invalid> {
        let [kind, _] = IDENTITY.map(|key| table.remove(key));
        let kind = kind.as_ref().and_then(Value::as_str).unwrap_or_default();
        let Some(known) = registry.get(kind) else {
            let kinds: Vec<&str> = registry.kinds().iter().map(|known| known.name).collect();
            let cause = format!("unknown overlay {}; {}", quoted(kind), advice(kind, &kinds));
            return Err(Invalid::new("kind", cause));
        };
        let configured = known.configure(table);
        Ok(Self {
            name: name.to_owned(),
            configured: configured.map_err(|fault| explain(fault, &IDENTITY))?,
        })
    }

    /// Its table, as a resolved scenario has it.
    pub(crate) fn table(&self) -> Table {
        let values = [self.configured.kind().name, &self.name];
        let identity = IDENTITY.into_iter().zip(values);
        let identity = identity.map(|(key, value)| (key.to_owned(), value.into()));
        let parameters = self.configured.recorded_parameters();
        identity.chain(parameters).collect()
    }
}

/// The tables of the default comparison.
pub(super) fn compared_by_default() -> Value {
    let table = |kind: &str| Table::from_iter([("kind".to_owned(), kind.into())]);
    COMPARED_BY_DEFAULT.map(table).to_vec().into()
}

/// The `[[overlay]]` tables of `root`.
pub(super) fn tables(root: &Table) -> Result<Vec<&Table>, Invalid> {
    let Some(list) = root.get(OVERLAY) else {
        return Ok(Vec::new());
    };
    let tables = list.as_array().map(|list| list.iter().map(Value::as_table));
    let cause = "each overlay is a table headed [[overlay]], in double brackets";
    (tables.and_then(Iterator::collect)).ok_or_else(|| Invalid::new(OVERLAY, cause))
}

/// The overlays' names, which differ even where file names ignore case.
pub(super) fn names(root: &Table) -> Result<Vec<String>, Invalid> {
    let tables = tables(root)?;
    let too_many = format!("there are more than the limit of {MOST_OVERLAYS}");
    Invalid::unless(tables.len() <= MOST_OVERLAYS, OVERLAY, too_many)?;
    let mut names: Vec<String> = Vec::new();
    for (index, table) in tables.into_iter().enumerate() {
        let inside = |fault: Invalid| fault.inside(&format!("{OVERLAY}.{index}"));
        let name = name_of(table).map_err(inside)?;
        let lower = name.to_lowercase();
        if names.iter().any(|other| other.to_lowercase() == lower) {
            let cause = format!("two overlays are called {name:?}; give each its own `name`");
            return Err(inside(Invalid::new("name", cause)));
        }
        names.push(name.to_owned());
    }
    Ok(names)
}

fn name_of(table: &Table) -> Result<&str, Invalid> {
    let text = |key: &str| match table.get(key) {
        None => Ok(None),
        Some(Value::String(text)) => Ok(Some(text.as_str())),
        Some(_) => Err(Invalid::new(key, "must be a text in quotes")),
    };
    let missing = || Invalid::new("", "needs the key `kind`, such as kind = \"pastry\"");
    let kind = text("kind")?.ok_or_else(missing)?;
    let Some(name) = text("name")? else {
        return Ok(kind);
    };
    let fits = (1..=LONGEST_NAME).contains(&name.chars().count());
    let cause = format!("must have from 1 to {LONGEST_NAME} characters");
    Invalid::unless(fits, "name", cause)?;
    let is_plain = name.trim() == name && !name.contains(char::is_control);
    let cause = "must be one line of text, with no space at either end";
    Invalid::unless(is_plain, "name", cause)?;
    Invalid::unless(name != EVERY, "name", "\"*\" stands for every overlay")?;
    Ok(name)
}

/// The keys that `key` stands for. `overlay.NAME.KEY` and `overlay.*.KEY` become `overlay.N.KEY`.
pub(super) fn targets(key: &str, names: &[String]) -> Result<Vec<String>, Invalid> {
    let Some(rest) = below(key, OVERLAY).filter(|rest| !rest.is_empty()) else {
        return Ok(vec![key.to_owned()]);
    };
    // A name may hold dots, so the longest that fits is meant.
    let choices = names.iter().map(String::as_str).chain([EVERY]);
    let fitting = choices.filter_map(|name| Some((name, below(rest, name)?)));
    let found = fitting.max_by_key(|(name, _)| name.len());
    let Some((name, parameter)) = found.filter(|_| !names.is_empty()) else {
        let name = rest.split('.').next().unwrap_or_default();
        let names: Vec<&str> = names.iter().map(String::as_str).collect();
        let advice = advice(name, &names);
        let cause = format!("the scenario has no overlay {}; {advice}", quoted(name));
        return Err(Invalid::new(key, cause));
    };
    let form = "an overlay's keys have the form overlay.NAME.KEY";
    Invalid::unless(!parameter.is_empty(), key, form)?;
    let meant = (0..names.len()).filter(|&index| name == EVERY || names[index] == name);
    let targets = meant.map(|index| format!("{OVERLAY}.{index}.{parameter}"));
    Ok(targets.collect())
}
