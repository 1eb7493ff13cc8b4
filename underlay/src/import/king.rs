//! Latency matrices in the layout of p2psim's King data.

use overlaysim_input::{InputError, Text, quoted};
use overlaysim_units::Time;
use rustc_hash::FxHashMap;

use super::fields::{self, check_count};
use super::matrix::{MILLISECOND, Matrix, check_density};
use crate::UnderlayConfig;

/// `topology E2EGraph N`, settings, `node i` for each site, then `i,j value` for each pair.
pub(super) fn read(text: &Text, config: &UnderlayConfig) -> Result<Matrix, InputError> {
    let is_pair = |line: &str| {
        line.split_whitespace()
            .next()
            .is_some_and(|w| w.contains(','))
    };
    let pairs = text.data_lines().filter(|(_, line)| is_pair(line));
    let names = site_names(text)?;
    let mut matrix = check_density(names.len(), pairs.clone().count())
        .and_then(|()| Matrix::new(names.iter().map(|&name| name.into()).collect()))
        .map_err(|cause| text.error(None, cause))?;
    let numbers: FxHashMap<&str, usize> = names.into_iter().zip(0..).collect();
    let site = |name: &str| {
        let unknown = || format!("the node {} is not declared", quoted(name));
        numbers.get(name).copied().ok_or_else(unknown)
    };
    let unit = config.delay_step().unwrap_or(config.one_way(MILLISECOND));
    for line in pairs {
        fields::parse(text, line, |fields| {
            let (from, to) = fields.word("pair")?.split_once(',').unwrap_or_default();
            let (from, to, value) = (site(from)?, site(to)?, fields.number("delay")?);
            if matrix.measured(to, from).is_none() {
                matrix.set(to, from, value, unit)?;
            }
            matrix.set(from, to, value, unit)?;
            fields.end()
        })?;
    }
    if config.delay_unit.is_none() && matrix.median() > Some(Time::SECOND) {
        let cause = "its delays are too long to be milliseconds; set underlay.delay_unit";
        matrix.unstated = Some(text.error(None, cause));
    } else if config.delay_unit.is_none() || config.round_trip.is_none() {
        let meaning = match config.round_trip {
            Some(true) => "round trips",
            _ => "one-way delays",
        };
        let unit = config.delay_unit.as_deref().unwrap_or("ms");
        matrix.notes.push(format!(
            "the values are read as {meaning} in {unit}; \
             underlay.round_trip and underlay.delay_unit change that"
        ));
    }
    matrix.finish(text)
}

fn site_names(text: &Text) -> Result<Vec<&str>, InputError> {
    let (mut names, mut stated) = (Vec::new(), None);
    for line in text.data_lines() {
        fields::parse(text, line, |fields| {
            match fields.word("keyword")? {
                "node" => names.push(fields.word("node id")?),
                "topology" if fields.word("kind of topology")? != "E2EGraph" => {
                    return Err("of p2psim's topologies only E2EGraph can be read".to_owned());
                }
                "topology" => {
                    let count = fields.optional().map(|n| fields::count(n, "node count"));
                    stated = count.transpose()?.map(|count| (line.0, count));
                }
                word if word.starts_with(|c: char| c.is_ascii_digit()) && !word.contains(',') => {
                    return Err(format!("{} is not a pair such as 1,2", quoted(word)));
                }
                _ => {}
            }
            Ok(())
        })?;
    }
    if let Some((line, count)) = stated {
        check_count("nodes", count, names.len()).map_err(|cause| text.error(line, cause))?;
    }
    Ok(names)
}
