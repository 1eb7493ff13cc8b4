//! Latency matrices in the layout of p2psim's King data.

use overlaysim_input::{Ignored, InputError, Numbering, Text, quoted};
use overlaysim_units::Time;

use super::scale::Scale;
use super::{Matrix, declare};
use crate::UnderlayConfig;
use crate::import::fields::{self, check_count};

/// `topology E2EGraph N`, settings, `node i` for each site, then `i,j value` for each pair.
pub(in crate::import) fn read(text: &Text, config: &UnderlayConfig) -> Result<Matrix, InputError> {
    let is_pair = |line: &str| {
        line.split_whitespace()
            .next()
            .is_some_and(|w| w.contains(','))
    };
    let pairs = text.data_lines().filter(|(_, line)| is_pair(line));
    let mut ignored = Ignored::default();
    let matrix = Matrix::new(sites(text, &mut ignored)?, pairs.clone().count());
    let mut matrix = matrix.map_err(|cause| text.error(None, cause))?;
    matrix.ignored = ignored;
    let unit = config.delay_unit.as_deref().unwrap_or("ms");
    let mut scale = Scale::new(Some(unit), config.round_trip.or(Some(false)));
    for line in pairs {
        fields::parse(text, line, |fields| {
            let site = |name: &str| {
                let unknown = || format!("the node {} is not declared", quoted(name));
                matrix.sites.find(name).ok_or_else(unknown)
            };
            let (from, to) = fields.word("pair")?.split_once(',').unwrap_or_default();
            let (from, to) = (site(from)? as usize, site(to)? as usize);
            matrix.set(from, to, scale.delay(fields.number("delay")?, None)?);
            fields.end()
        })?;
    }
    matrix.mirror();
    if config.delay_unit.is_none() && matrix.median() > Some(Time::SECOND) {
        let cause = "its delays are too long to be milliseconds; set underlay.delay_unit";
        matrix.unstated = Some(text.error(None, cause));
    } else if config.delay_unit.is_none() || config.round_trip.is_none() {
        let meaning = match config.round_trip {
            Some(true) => "round trips",
            _ => "one-way delays",
        };
        matrix.notes.push(format!(
            "the values are read as {meaning} in {unit}; \
             underlay.round_trip and underlay.delay_unit change that"
        ));
    }
    matrix.finish(text)
}

fn sites(text: &Text, ignored: &mut Ignored) -> Result<Numbering, InputError> {
    let (mut sites, mut stated) = (Numbering::default(), None);
    for line in text.data_lines() {
        fields::parse(text, line, |fields| {
            match fields.word("keyword")? {
                "node" => declare(&mut sites, fields.word("node id")?)?,
                "topology" if fields.word("kind of topology")? != "E2EGraph" => {
                    return Err("of p2psim's topologies only E2EGraph can be read".to_owned());
                }
                "topology" => {
                    let count = fields.optional().map(|n| fields::count(n, "node count"));
                    stated = count.transpose()?.map(|count| (line.0, count));
                }
                word if word.contains(',') => return Ok(()),
                word if word.starts_with(|c: char| c.is_ascii_digit()) => {
                    return Err(format!("{} is not a pair such as 1,2", quoted(word)));
                }
                setting => {
                    ignored.name("settings", setting);
                    return Ok(());
                }
            }
            fields.ignore_rest(ignored);
            Ok(())
        })?;
    }
    if let Some((line, count)) = stated {
        check_count("nodes", count, sites.names().len())
            .map_err(|cause| text.error(line, cause))?;
    }
    Ok(sites)
}
