//! The `[peers]` table.

mod class;

use overlaysim_input::limits;
use overlaysim_protocols::harness::Eviction;
use overlaysim_underlay::AccessLink;
use overlaysim_units::{Distribution, Invalid, Size, Time, random};
use rand::seq::SliceRandom;
use serde::{Deserialize, Serialize};

pub(super) use class::Class;

/// How the overlay comes to be.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Start {
    /// Peers come online at even intervals over the join window, and join by messages.
    Join,
    /// Every peer is online at time zero, with settled tables.
    Converged,
}

/// What a peer's capability follows.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Capability {
    /// Nothing else: it is drawn, with `capability_spread`.
    #[default]
    Random,
    /// The peer's upload rate.
    Upload,
}

impl Capability {
    pub fn is_random(&self) -> bool {
        *self == Self::Random
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Peers {
    pub count: u32,
    pub start: Start,
    pub join_window: Time,
    /// How often a member asks the bootstrap server for contacts, to find split overlays.
    pub contact_interval: Time,
    /// The standard deviation of the logarithm of capability.
    pub capability_spread: f64,
    #[serde(skip_serializing_if = "Capability::is_random")]
    pub capability: Capability,
    /// The time that a peer spends on each message.
    pub processing: Option<Distribution<Time>>,
    /// The bound on a peer's store.
    pub storage: Option<Size>,
    pub eviction: Option<Eviction>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub class: Vec<Class>,
}

impl Default for Peers {
    fn default() -> Self {
        Self {
            count: 500,
            start: Start::Join,
            join_window: Time::from_secs(200),
            contact_interval: Time::from_secs(60),
            capability_spread: 1.0,
            capability: Capability::Random,
            processing: None,
            storage: None,
            eviction: None,
            class: Vec::new(),
        }
    }
}

impl Peers {
    pub(super) fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("count", self.count, 1, limits::PEERS)?;
        Invalid::unless_within(
            "join_window",
            self.join_window,
            Time::ZERO,
            limits::DURATION,
        )?;
        Invalid::unless_within(
            "contact_interval",
            self.contact_interval,
            Time::SECOND,
            limits::DURATION,
        )?;
        Invalid::unless_within("capability_spread", self.capability_spread, 0.0, 10.0)?;
        class::validate_processing(self.processing)?;
        class::validate(&self.class)
    }

    /// The classes, each with what `[peers]` gives it. Without any, all peers are of one class,
    /// whose name is empty.
    pub fn classes(&self) -> Vec<Class> {
        let filled = |class: &Class| Class {
            processing: class.processing.or(self.processing),
            storage: class.storage.or(self.storage),
            eviction: class.eviction.or(self.eviction),
            ..class.clone()
        };
        match self.class.is_empty() {
            true => vec![filled(&Class::default())],
            false => self.class.iter().map(filled).collect(),
        }
    }

    /// The access links of each of [`Self::classes`].
    pub fn links(&self) -> Vec<AccessLink> {
        self.classes().iter().map(Class::link).collect()
    }

    /// The place among [`Self::classes`] of each of `count` peers, one class after another.
    pub fn class_by_class(&self, count: u32) -> Vec<u8> {
        let sizes = class::sizes(&self.classes(), count);
        let members = |(class, size)| std::iter::repeat_n(class, size as usize);
        (0..).zip(sizes).flat_map(members).collect()
    }

    /// The place among [`Self::classes`] of each peer of the run with `seed`. The classes take
    /// their peers from one random order, so a small change of the shares moves few peers.
    pub fn class_of_each(&self, seed: u64) -> Vec<u8> {
        let mut classes = self.class_by_class(self.count);
        classes.shuffle(&mut random::stream(seed, "peer classes", 0));
        classes
    }

    /// A warning for each class that rounding leaves empty.
    pub(super) fn empty_classes(&self) -> impl Iterator<Item = String> {
        let sizes = class::sizes(&self.classes(), self.count);
        let empty = self.class.iter().zip(sizes).filter(|&(_, size)| size == 0);
        let unmeant = empty.filter(|(class, _)| class.share.is_some_and(|share| share > 0.0));
        unmeant.map(|(class, _)| {
            let (name, count) = (&class.name, self.count);
            format!("peers.class.{name} has no peers, as its share of {count} rounds to 0")
        })
    }
}
