//! The objects of a run, and how popular each is.

use std::sync::Arc;

use overlaysim_protocols::{Id, Object, ObjectId, harness};
use overlaysim_units::Size;
use overlaysim_units::random::{self, Stream};
use rand::RngExt;
use rand_distr::Zipf;

use super::ContentSettings;
use super::log::RequestLog;

pub(super) struct Catalogue {
    /// Generated objects are in order of popularity.
    pub objects: Arc<[Object]>,
    popularity: Zipf<f64>,
}

impl Catalogue {
    /// The objects of `log`, or else generated ones, with keys of `bits`.
    pub fn new(content: &ContentSettings, log: Option<&RequestLog>, bits: u32, seed: u64) -> Self {
        let object = |id, name: &str, size| {
            harness::object(ObjectId(id), Id::hash(name).truncated(bits), size)
        };
        let mut random = random::stream(seed, "object-size", 0);
        let generate = |id| {
            let size = content.size.sample(&mut random).max(Size::from_bytes(1));
            object(id, &format!("object {id} of {seed}"), size)
        };
        let objects = match log {
            Some(log) => (0..)
                .zip(&log.objects)
                .map(|(id, (name, size))| object(id, name, *size))
                .collect(),
            None => (0..content.objects).map(generate).collect(),
        };
        let popularity =
            Zipf::new(content.objects.into(), content.zipf).expect("the settings were validated");
        Self {
            objects,
            popularity,
        }
    }

    /// The object of rank k with a chance in proportion to 1 / k^zipf.
    pub fn draw(&self, random: &mut Stream) -> Object {
        self.objects[random.sample(self.popularity) as usize - 1]
    }
}
