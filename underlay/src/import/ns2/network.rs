//! The methods of ns-2's simulator that make nodes and links.

use overlaysim_input::quoted;
use overlaysim_units::{Bandwidth, Time};
use rustc_hash::FxHashMap;

use super::tcl::{self, Value};
use crate::import::draft::{Draft, DraftLink};
use crate::import::{fields, values};
use crate::{Discipline, QueueLimit};

const LINKS: [&str; 3] = ["simplex-link", "duplex-link", "duplex-link-of-interfaces"];
const OTHER_METHODS: [&str; 3] = ["node", "queue-limit", "cost"];
/// What ns-2 calls a node, before its number.
const HANDLE: &str = "_node";

/// Whether a piece of script has one of the methods that make or change the network.
pub(super) fn builds(script: &str) -> bool {
    let mut words = tcl::atoms(script);
    let mut before = "";
    words.any(|word| std::mem::replace(&mut before, word).starts_with('$') && Network::knows(word))
}

pub(super) struct Network {
    draft: Draft,
    /// The variable in which each node was first kept.
    variables: Vec<Option<String>>,
    /// The place among the draft's links of each direction.
    arcs: FxHashMap<[u32; 2], usize>,
}

impl Network {
    pub fn new() -> Self {
        Self {
            draft: Draft::new(),
            variables: Vec::new(),
            arcs: FxHashMap::default(),
        }
    }

    pub fn knows(method: &str) -> bool {
        LINKS.contains(&method) || OTHER_METHODS.contains(&method)
    }

    pub fn ignore(&mut self, kind: &'static str, name: &str) {
        self.draft.ignored.name(kind, name);
    }

    /// Takes note that `value` is now in `variable`.
    pub fn name_node(&mut self, value: Option<&str>, variable: &str) {
        if let Some(node) = value.and_then(|value| self.draft.find(value).ok()) {
            self.variables[node as usize].get_or_insert_with(|| variable.to_owned());
        }
    }

    /// Runs a method on the arguments that were written as `words`.
    pub fn apply(
        &mut self,
        method: &str,
        words: &[&str],
        values: &[Value],
    ) -> Result<Value, String> {
        if method == "node" {
            if !words.is_empty() {
                self.ignore("arguments", "a node's address");
            }
            let handle = format!("{HANDLE}{}", self.variables.len());
            self.draft.declare(&handle)?;
            self.variables.push(None);
            return Ok(Some(handle));
        }
        let end = |place: usize| {
            let node = values
                .get(place)
                .and_then(|value| self.draft.find(value.as_ref()?).ok());
            node.ok_or_else(|| format!("{} is not a node", quoted(words.get(place).unwrap_or(&""))))
        };
        let ends = [end(0)?, end(1)?];
        match &values[2..] {
            [bandwidth, delay, queue, ..] if LINKS.contains(&method) => {
                for (word, value) in words.iter().zip(values).skip(2).take(2) {
                    if value.is_none() {
                        self.ignore("words whose value the script does not give", word);
                    }
                }
                let discipline = match queue {
                    Some(queue) => self.draft.discipline(queue),
                    None => {
                        self.ignore("kinds of queue", words[4]);
                        None
                    }
                };
                words[5..]
                    .iter()
                    .for_each(|word| self.ignore("arguments", word));
                self.add_link(ends, method != "simplex-link", bandwidth, delay, discipline)?;
            }
            [value] if !LINKS.contains(&method) => {
                let unknown = || format!("the value of {} is not known", quoted(words[2]));
                self.change_link(ends, method, value.as_ref().ok_or_else(unknown)?)?;
            }
            _ => return Err(format!("`{method}` has the wrong number of arguments")),
        }
        Ok(None)
    }

    fn add_link(
        &mut self,
        [a, b]: [u32; 2],
        is_duplex: bool,
        rate: &Value,
        time: &Value,
        discipline: Option<Discipline>,
    ) -> Result<(), String> {
        let link = DraftLink {
            directed: true,
            bandwidth: rate.as_deref().map(bandwidth).transpose()?,
            delay: time.as_deref().map(delay).transpose()?,
            discipline,
            ..DraftLink::default()
        };
        for ends in [[a, b], [b, a]]
            .into_iter()
            .take(1 + usize::from(is_duplex && a != b))
        {
            self.arcs.insert(ends, self.draft.links.len());
            self.draft.add_link(DraftLink { ends, ..link })?;
        }
        Ok(())
    }

    /// Both methods change one direction only.
    fn change_link(&mut self, ends: [u32; 2], method: &str, value: &str) -> Result<(), String> {
        let place = self.arcs.get(&ends).ok_or("no link joins these nodes")?;
        let link = &mut self.draft.links[*place];
        match method {
            "cost" => link.weight = Some(fields::number(value, "cost")?),
            // DropTail drops the packet that would bring the queue to its limit.
            _ => {
                let limit = fields::count(value, "queue limit")?;
                link.queue = Some(QueueLimit::Packets(limit.saturating_sub(1)));
            }
        }
        link.check()
    }

    /// Nodes go by their index if all are in one array, or else by their variables, or else by
    /// their numbers in ns-2.
    pub fn into_draft(mut self) -> Draft {
        let variables: Option<Vec<&str>> = self.variables.iter().map(Option::as_deref).collect();
        let is_distinct =
            |names: &Vec<&str>| rustc_hash::FxHashSet::from_iter(names).len() == names.len();
        let variables = variables.filter(is_distinct).unwrap_or_default();
        let array = variables
            .first()
            .and_then(|first| first.split_inclusive('(').next());
        let index = |name| str::strip_prefix(name, array?)?.strip_suffix(')');
        let names: Option<Vec<&str>> = variables.iter().copied().map(index).collect();
        let names = names.unwrap_or(variables);
        for (number, node) in self.draft.nodes.iter_mut().enumerate() {
            node.name = names
                .get(number)
                .map_or_else(|| number.to_string().into(), |&name| name.into());
        }
        self.draft
    }
}

/// A bare number is in bit/s. `Mb` and `M` count bits, and `MB` bytes.
fn bandwidth(value: &str) -> Result<Bandwidth, String> {
    let (number, unit) = values::split_unit(value);
    let unit = unit.trim_end_matches("ps");
    let (prefix, rest) = match unit.strip_suffix('B') {
        Some(prefix) => (prefix, "B/s"),
        None => (unit.trim_end_matches("it").trim_end_matches('b'), "bps"),
    };
    let prefix = prefix.to_uppercase().replace('K', "k");
    let wrong = |_| format!("the bandwidth {} is not like 1.5Mb", quoted(value));
    values::quantity(number, &format!("{prefix}{rest}")).map_err(wrong)
}

/// A bare number is in seconds, and the `s` of a unit may be left out.
fn delay(value: &str) -> Result<Time, String> {
    let (number, unit) = values::split_unit(value);
    let wrong = |_| format!("the delay {} is not like 10ms", quoted(value));
    values::quantity(number, &format!("{}s", unit.trim_end_matches('s'))).map_err(wrong)
}
