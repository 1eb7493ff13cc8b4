//! Dotted keys, as `--set` and `[sweep]` take them.

use overlaysim_input::limits;
use overlaysim_units::Invalid;
use toml::{Table, Value};

/// What is left of `key` below `table`, if it is `table` or lies inside it.
pub(super) fn below<'k>(key: &'k str, table: &str) -> Option<&'k str> {
    match key.strip_prefix(table)? {
        "" => Some(""),
        rest => rest.strip_prefix('.'),
    }
}

/// Whether `key` is `table` or lies inside it.
pub(super) fn is_within(key: &str, table: &str) -> bool {
    below(key, table).is_some()
}

/// Whether setting one of the keys changes the other.
pub(super) fn overlap(a: &str, b: &str) -> bool {
    is_within(a, b) || is_within(b, a)
}

/// Gives `key` its `value`, making the tables on the way. A number picks a list's item, from 0.
pub(super) fn set(root: &mut Table, key: &str, value: Value) -> Result<(), Invalid> {
    let parts: Vec<&str> = key.split('.').collect();
    let is_sound = parts.len() <= limits::NESTING && !parts.contains(&"");
    Invalid::unless(is_sound, key, "is not a dotted key such as peers.count")?;

    let mut place = entry(root, parts[0]);
    for (depth, part) in parts.iter().enumerate().skip(1) {
        let refusal = |fact: &str| {
            let holder = parts[..depth].join(".");
            Invalid::new(key, format!("cannot be set, because `{holder}` {fact}"))
        };
        place = match (place, part.parse::<usize>()) {
            (Value::Array(items), index) => {
                let fact = format!("is a list of {}, numbered from 0", items.len());
                let item = index.ok().and_then(|index| items.get_mut(index));
                item.ok_or_else(|| refusal(&fact))?
            }
            (_, Ok(_)) => return Err(refusal("is not a list in this scenario")),
            (Value::Table(table), _) => entry(table, part),
            (other, _) => return Err(refusal(&format!("is {other}, not a table"))),
        };
    }
    *place = value;
    Ok(())
}

fn entry<'t>(table: &'t mut Table, key: &str) -> &'t mut Value {
    table.entry(key).or_insert_with(|| Table::new().into())
}

/// A value as tables and folder names show it.
pub(super) fn label(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_lies_within_whole_segments_only() {
        assert_eq!(below("peers.count", "peers"), Some("count"));
        assert_eq!(below("peers", "peers"), Some(""));
        assert_eq!(below("peers_online", "peers"), None);
    }

    #[test]
    fn setting_makes_tables_and_indexes_lists() {
        let mut table: Table = "fault = [{ at = 1 }, { at = 2 }]".parse().unwrap();
        set(&mut table, "fault.1.at", 5.into()).unwrap();
        set(&mut table, "a.b.c", true.into()).unwrap();
        let expected = "fault = [{ at = 1 }, { at = 5 }]\na.b.c = true";
        assert_eq!(table, expected.parse().unwrap());
        for key in ["fault.2.at", "fault.at", "a.b.c.d", "a..b", "", "x.0"] {
            assert!(set(&mut table, key, 1.into()).is_err(), "{key}");
        }
    }
}
