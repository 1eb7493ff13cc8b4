//! The `[[peers.class]]` tables, in dotted keys.

use overlaysim_input::quoted;
use overlaysim_units::Invalid;
use toml::{Table, Value};

use super::keys::below;
use super::wording::advice;

const CLASS: &str = "peers.class";

/// `key`, but with `peers.class.NAME` as `peers.class.N`, by the classes of the scenario `root`.
pub(super) fn by_number(key: &str, root: &Table) -> Result<String, Invalid> {
    let rest = below(key, CLASS).unwrap_or_default();
    let name = rest.split('.').next().unwrap_or_default();
    if name.is_empty() || name.parse::<usize>().is_ok() {
        return Ok(key.to_owned());
    }
    let classes = root.get("peers").and_then(|peers| peers.get("class"));
    let classes = classes.and_then(Value::as_array).into_iter().flatten();
    let names = classes.map(|class| class.get("name").and_then(Value::as_str));
    let names: Vec<&str> = names.map(Option::unwrap_or_default).collect();
    let Some(index) = names.iter().position(|known| *known == name) else {
        let advice = advice(name, &names);
        let cause = format!("the scenario has no class {}; {advice}", quoted(name));
        return Err(Invalid::new(key, cause));
    };
    Ok(format!("{CLASS}.{index}{}", &rest[name.len()..]))
}
