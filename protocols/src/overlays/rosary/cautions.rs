//! Groups that make the overlay something other than what the paper describes.

use std::collections::BTreeSet;

use super::radius::LEAST_MEAN_GROUP;
use super::{Push, RosaryAgent, RosaryConfig};
use crate::{Caution, Members};

pub(super) fn about_groups(
    config: &RosaryConfig,
    members: &Members<'_, RosaryAgent>,
) -> Option<Caution> {
    let ids: Vec<_> = members.iter().filter_map(|m| m.agent.group()).collect();
    let (peers, groups) = (ids.len(), BTreeSet::from_iter(ids).len());
    let radius = config.group_rtt();
    if groups > 1 && peers < LEAST_MEAN_GROUP * groups {
        let effect = match config.push {
            Push::All => {
                let share = 100 * groups / peers;
                format!("each holds {share}% of all content on average, as a mirror would")
            }
            _ => "few requests can be served inside a group".to_owned(),
        };
        let key = match config.max_group as usize <= LEAST_MEAN_GROUP {
            true => "`max_group`".to_owned(),
            false => format!("`group_rtt` from {radius}, or `peers.count`"),
        };
        let detail = format!("{peers} peers are in {groups} groups, so {effect}. Raise {key}.");
        return Some(Caution::new("small-groups", detail));
    }
    (groups == 1).then(|| {
        let remedy = match peers < 2 * LEAST_MEAN_GROUP {
            true => "Raise `peers.count`.".to_owned(),
            false => format!("Lower `group_rtt` from {radius}, or `max_group`."),
        };
        let detail = format!(
            "All {peers} peers are in one group, so the overlay is a plain Pastry ring. {remedy}"
        );
        Caution::new("one-group", detail)
    })
}
