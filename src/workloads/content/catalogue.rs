//! The objects of a run, and how popular each is.

use std::sync::Arc;

use overlaysim_protocols::{Id, Object, ObjectId, harness};
use overlaysim_units::Size;
use overlaysim_units::random::{self, Stream};
use rand::RngExt;
use rand::seq::SliceRandom;
use rand_distr::Zipf;

use super::log::RequestLog;
use crate::workloads::Plan;

/// Scenarios and traces know an object by its number, which follows its popularity. Overlays know
/// it by its id.
pub(super) struct Catalogue {
    /// In order of id.
    pub objects: Arc<[Object]>,
    /// The number of each id.
    numbers: Vec<u32>,
    /// The id of each number.
    ids: Vec<u32>,
    popularity: Zipf<f64>,
}

impl Catalogue {
    /// The objects of `log`, or else generated ones.
    pub fn new(plan: &Plan<'_>, log: Option<&RequestLog>) -> Self {
        let (content, seed) = (plan.content, plan.seed);
        let count = log.map_or(content.objects, |log| log.objects.len() as u32);
        let mut ids = Vec::from_iter(0..count);
        if plan.has_bounded_stores {
            // Objects are published and repaired in order of id, so the first get the room. No peer
            // could know which deserve it.
            ids.shuffle(&mut random::stream(seed, "object-id", 0));
        }
        let object = |id, name: &str, size| {
            harness::object(ObjectId(id), Id::hash(name).truncated(plan.bits), size)
        };
        let mut random = random::stream(seed, "object-size", 0);
        let describe = |(&id, number): (&u32, usize)| match log {
            Some(log) => object(id, &log.objects[number].0, log.objects[number].1),
            None => {
                let size = content.size.sample(&mut random).max(Size::from_bytes(1));
                object(id, &format!("object {number} of {seed}"), size)
            }
        };
        let mut objects = Vec::from_iter(ids.iter().zip(0..).map(describe));
        objects.sort_unstable_by_key(|object| object.id);
        let mut numbers = Vec::from_iter(0..count);
        numbers.sort_unstable_by_key(|&number| ids[number as usize]);
        let popularity =
            Zipf::new(content.objects.into(), content.zipf).expect("the settings were validated");
        Self {
            objects: objects.into(),
            numbers,
            ids,
            popularity,
        }
    }

    pub fn numbered(&self, number: u32) -> Object {
        self.objects[self.ids[number as usize] as usize]
    }

    pub fn number_of(&self, id: ObjectId) -> u32 {
        self.numbers[id.0 as usize]
    }

    /// The object of rank k with a chance in proportion to 1 / k^zipf.
    pub fn draw(&self, random: &mut Stream) -> Object {
        self.numbered(random.sample(self.popularity) as u32 - 1)
    }
}
