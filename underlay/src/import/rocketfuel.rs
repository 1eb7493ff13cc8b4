//! Rocketfuel's router maps (`.cch`) and its lists of latencies or weights (`.intra`).

use overlaysim_input::{InputError, Text, counted, quoted};

use super::draft::{Draft, DraftLink};
use super::{edge_list, fields, values};
use crate::UnderlayConfig;

/// `id @place ... -> <peer>... {-external}... =name rK`. External routers have negative ids.
pub(super) fn read_map(text: &Text) -> Result<Draft, InputError> {
    let mut draft = Draft::new();
    let is_external = |(_, line): &(usize, &str)| line.starts_with('-');
    let internal = text.data_lines().filter(|line| !is_external(line));
    for line in internal.clone() {
        fields::parse(text, line, |fields| {
            let id = fields.word("router id")?;
            fields::count(id, "router id")?;
            draft.declare(id).map(|_| ())
        })?;
    }
    for (from, (number, line)) in (0..).zip(internal) {
        add_peers(&mut draft, from, line).map_err(|cause| text.error(number, cause))?;
    }
    draft.ignored.name("fields", "place");
    draft.ignored.name("fields", "name");
    let externals = text.data_lines().filter(is_external).count();
    let what = "routers of other networks";
    draft.notes.extend(counted(externals, what, "left out"));
    Ok(draft)
}

fn add_peers(draft: &mut Draft, from: u32, line: &str) -> Result<(), String> {
    let (start, rest) = line
        .split_once("->")
        .ok_or("has no `->` before its peers")?;
    let (peers, name) = rest.split_once('=').ok_or("has no `=` before its name")?;
    let is_radius = |word: &&str| {
        word.strip_prefix('r')
            .is_some_and(|k| k.parse::<u8>().is_ok())
    };
    let is_flag = |word: &&str| ["+", "bb"].contains(word) || word.starts_with(['@', '(', '&']);
    let before = start.split_whitespace().skip(1).filter(|w| !is_flag(w));
    let after = name.split_whitespace().skip(1).filter(|w| !is_radius(w));
    for word in before.chain(after) {
        draft.ignored.name("fields", word);
    }
    for word in peers.split_whitespace() {
        if word.starts_with('{') {
            draft.ignored.name("fields", "links to other networks");
            continue;
        }
        let peer = word.strip_prefix('<').and_then(|w| w.strip_suffix('>'));
        let peer = peer.ok_or_else(|| format!("{} is not a peer such as <12>", quoted(word)))?;
        let to = draft.mention(peer)?;
        draft.add_link(DraftLink {
            ends: [from, to],
            directed: true,
            ..DraftLink::default()
        })?;
    }
    Ok(())
}

/// `from to value` for each direction. Only the file's name says what the value is.
pub(super) fn read_intra(text: &Text, config: &UnderlayConfig) -> Result<Draft, InputError> {
    let name = text.path().file_name().unwrap_or_default();
    let holds_latencies = name.to_string_lossy().to_lowercase().contains("latenc");
    let unit = config
        .delay_unit
        .as_deref()
        .or(holds_latencies.then_some("ms"));
    let unit = (unit.and_then(values::step)).map(|step| values::one_way(step, config.round_trip));
    let mut draft = Draft::new();
    for line in edge_list::link_lines(text, &mut draft.notes) {
        fields::parse(text, line, |fields| {
            let from = draft.mention(fields.word("first node")?)?;
            let to = draft.mention(fields.word("second node")?)?;
            let value = fields.number("latency or weight")?;
            if value < 0.0 {
                return Err(format!("the latency or weight {value} is negative"));
            }
            draft.add_link(DraftLink {
                ends: [from, to],
                directed: true,
                delay: unit.map(|unit| unit.scaled(value)),
                weight: unit.is_none().then_some(value),
                ..DraftLink::default()
            })?;
            fields.end()
        })?;
    }
    if unit.is_none() {
        let note = "the third column is read as routing weights, which routing = \"policy\" \
                    follows; if it holds delays, set underlay.delay_unit";
        draft.notes.push(note.to_owned());
    }
    Ok(draft)
}
