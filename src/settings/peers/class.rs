//! The `[[peers.class]]` tables.

use overlaysim_input::{heading_key, quoted};
use overlaysim_protocols::harness::{Eviction, Storage};
use overlaysim_underlay::{AccessLink, Discipline, QueueLimit};
use overlaysim_units::{Bandwidth, Distribution, Invalid, Size, Time};
use serde::{Deserialize, Serialize};

use crate::validation::validate_share;

const MOST_CLASSES: usize = 100;
const LONGEST_PROCESSING: Time = Time::from_secs(60);
const LONGEST_NAME: usize = 30;
/// By how much the shares may miss 1, so that 0.333 can stand for a third.
const SLACK: f64 = 0.0015;

/// A share of the peers. What it leaves unset is as in `[underlay.access]` and `[peers]`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Class {
    pub name: String,
    /// Unset: what the other classes leave.
    pub share: Option<f64>,
    pub up: Option<Distribution<Bandwidth>>,
    pub down: Option<Distribution<Bandwidth>>,
    pub bandwidth: Option<Distribution<Bandwidth>>,
    pub delay: Option<Distribution<Time>>,
    pub queue: Option<QueueLimit>,
    pub loss: Option<f64>,
    pub discipline: Option<Discipline>,
    pub jitter: Option<Time>,
    pub processing: Option<Distribution<Time>>,
    pub storage: Option<Size>,
    pub eviction: Option<Eviction>,
    /// False behind NAT.
    pub reachable: Option<bool>,
}

impl Class {
    pub fn link(&self) -> AccessLink {
        AccessLink {
            bandwidth: self.bandwidth,
            up: self.up,
            down: self.down,
            delay: self.delay,
            queue: self.queue,
            loss: self.loss,
            discipline: self.discipline,
            jitter: self.jitter,
        }
    }

    pub fn is_reachable(&self) -> bool {
        self.reachable.unwrap_or(true)
    }

    pub fn store(&self) -> Option<Storage> {
        let eviction = self.eviction.unwrap_or_default();
        self.storage.map(|size| Storage { size, eviction })
    }

    fn validate(&self) -> Result<(), Invalid> {
        // The name is a part of dotted keys, in which a number would be a place in the list.
        let name = &self.name;
        let is_plain = |c: char| c.is_alphanumeric() || matches!(c, '-' | '_' | ' ');
        let is_name = name.chars().count() <= LONGEST_NAME
            && name.chars().all(is_plain)
            && name.starts_with(char::is_alphanumeric)
            && !name.ends_with(' ')
            && name.contains(char::is_alphabetic);
        let cause = format!(
            "must be a name such as \"home\" or \"4g\", of up to {LONGEST_NAME} letters, digits, \
             spaces, - and _, not {}",
            quoted(name)
        );
        Invalid::unless(is_name, "name", cause)?;
        validate_share("share", self.share.unwrap_or(0.0))?;
        validate_processing(self.processing)?;
        self.link().validate()
    }
}

/// Checks the list `class`, and blames keys of `[peers]`.
pub(super) fn validate(classes: &[Class]) -> Result<(), Invalid> {
    let cause = format!("has more than the limit of {MOST_CLASSES} classes");
    Invalid::unless(classes.len() <= MOST_CLASSES, "class", cause)?;
    for (index, class) in classes.iter().enumerate() {
        let (earlier, key) = (&classes[..index], format!("class.{index}"));
        class.validate().map_err(|fault| fault.inside(&key))?;
        // Names become a part of headings, which match whatever their case and punctuation.
        let bare = |class: &Class| heading_key(&format!("{} class", class.name));
        if let Some(other) = earlier.iter().find(|other| bare(other) == bare(class)) {
            let cause = format!(
                "must differ from {} in its letters or digits",
                quoted(&other.name)
            );
            return Err(Invalid::new(format!("{key}.name"), cause));
        }
        let has_rest = earlier.iter().any(|other| other.share.is_none());
        let cause = "needs the key `share`; only one class can have the peers that remain";
        Invalid::unless(class.share.is_some() || !has_rest, &key, cause)?;
    }
    let total = stated_total(classes);
    let has_rest = classes.iter().any(|class| class.share.is_none());
    let shown = (total * 1e6).round() / 1e6;
    let cause = format!("the shares add up to {shown}, which is more than 1");
    Invalid::unless(total <= 1.0 + SLACK, "class", cause)?;
    let cause = format!(
        "the shares add up to {shown}, not 1; a class without a `share` has the peers that remain"
    );
    Invalid::unless(
        classes.is_empty() || has_rest || total >= 1.0 - SLACK,
        "class",
        cause,
    )
}

pub(super) fn validate_processing(processing: Option<Distribution<Time>>) -> Result<(), Invalid> {
    let mean = processing.map_or(Time::ZERO, |time| time.mean());
    Invalid::unless_within("processing", mean, Time::ZERO, LONGEST_PROCESSING)
}

fn stated_total(classes: &[Class]) -> f64 {
    classes.iter().filter_map(|class| class.share).sum()
}

/// The share of each class. They add up to 1.
pub(super) fn shares(classes: &[Class]) -> Vec<f64> {
    let rest = (1.0 - stated_total(classes)).max(0.0);
    let shares = || classes.iter().map(|class| class.share.unwrap_or(rest));
    let total: f64 = shares().sum();
    shares().map(|share| share / total).collect()
}

/// How many of `peers` each class has, by the method of largest remainders.
pub(super) fn sizes(classes: &[Class], peers: u32) -> Vec<u32> {
    let quotas = shares(classes)
        .into_iter()
        .map(|share| share * f64::from(peers));
    let quotas: Vec<f64> = quotas.collect();
    let mut sizes: Vec<u32> = quotas.iter().map(|&quota| quota as u32).collect();
    let mut order: Vec<usize> = (0..classes.len()).collect();
    order.sort_by(|&a, &b| quotas[b].fract().total_cmp(&quotas[a].fract()));
    let left = peers - sizes.iter().sum::<u32>();
    for index in order.into_iter().take(left as usize) {
        sizes[index] += 1;
    }
    sizes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::Peers;

    fn classes(list: &str) -> Vec<Class> {
        toml::from_str::<Peers>(&format!("class = [{list}]"))
            .unwrap()
            .class
    }

    #[test]
    fn shares_are_met_up_to_rounding() {
        let thirds = "{ name = 'a', share = 0.333 }, { name = 'b', share = 0.333 },
                      { name = 'c', share = 0.333 }";
        let uneven = "{ name = 'a', share = 0.29 }, { name = 'b' }, { name = 'c', share = 0.004 }";
        for (list, peers, expected) in [
            (thirds, 3_000, [1_000; 3]),
            (thirds, 4, [2, 1, 1]),
            (uneven, 100, [29, 71, 0]),
            (uneven, 5_000_000, [1_450_000, 3_530_000, 20_000]),
            (uneven, 1, [0, 1, 0]),
        ] {
            validate(&classes(list)).unwrap();
            assert_eq!(sizes(&classes(list), peers), expected);
        }
    }

    #[test]
    fn a_fault_names_its_key() {
        for (list, fault) in [
            (
                "{ name = 'a', share = 0.9 }",
                "class: the shares add up to 0.9,",
            ),
            (
                "{ name = 'a', share = 0.6 }, { name = 'b', share = 0.6 }, { name = 'c' }",
                "more than 1",
            ),
            (
                "{ name = 'a' }, { name = 'b' }",
                "class.1: needs the key `share`",
            ),
            (
                "{ name = 'a-b', share = 1 }, { name = 'AB' }",
                "class.1.name: must differ",
            ),
            ("{ name = 'a', share = nan }", "class.0.share"),
            ("{ name = 'a.b' }", "class.0.name"),
            ("{ name = '7' }", "class.0.name"),
            ("{ name = '' }", "class.0.name"),
            ("{ name = 'a', up = '0bps' }", "class.0.up"),
            ("{ name = 'a', loss = 2 }", "class.0.loss"),
            ("{ name = 'a', queue = '2h' }", "class.0.queue"),
            ("{ name = 'a', processing = '2h' }", "class.0.processing"),
        ] {
            let error = validate(&classes(list)).unwrap_err().to_string();
            assert!(error.contains(fault), "{error}");
        }
    }
}
