//! Bounded stores.

use overlaysim::protocols::rosary::RosaryAgent;
use overlaysim::testing::Trial;
use overlaysim::traces::{Outcome, Via};

use super::{secs, trial};

const OBJECTS: usize = 200;
const ROOM: f64 = 20.0;

/// Che's approximation for a cache of `ROOM` objects under Zipf's law. `held` is the chance that an
/// object is in the cache, given its expected requests within the characteristic time.
fn che(held: impl Fn(f64) -> f64) -> f64 {
    let weights: Vec<f64> = (1..=OBJECTS).map(|rank| (rank as f64).powf(-0.8)).collect();
    let (mut low, mut high) = (0.0, 1e6);
    for _ in 0..100 {
        let time = f64::midpoint(low, high);
        let filled: f64 = weights.iter().map(|weight| held(weight * time)).sum();
        *(if filled < ROOM { &mut low } else { &mut high }) = time;
    }
    let hits: f64 = weights
        .iter()
        .map(|weight| weight * held(weight * low))
        .sum();
    hits / weights.iter().sum::<f64>()
}

/// Users who keep what the origin sends them, in an overlay that places nothing.
fn local_hits(eviction: &str) -> f64 {
    let mut trial = Trial::new(&format!(
        "duration = '10000s'
         peers = {{ count = 1, start = 'converged', storage = '20kB', eviction = '{eviction}' }}
         content = {{ objects = {OBJECTS}, size = '1kB', zipf = 0.8, copies = 0 }}
         workload = {{ start = '0s', interval = '500ms', free_rider_share = 0.0 }}
         overlay = [{{ kind = 'kademlia' }}]"
    ));
    let rows = trial.run_to_end().ended_since(secs(500));
    let is_hit = |row: &&overlaysim::traces::QueryRecord| row.via == Some(Via::Local);
    rows.iter().filter(is_hit).count() as f64 / rows.len() as f64
}

#[test]
fn local_hits_follow_ches_approximation() {
    let (lru, fifo, lfu) = (local_hits("lru"), local_hits("fifo"), local_hits("lfu"));
    let expected = (che(|x| 1.0 - (-x).exp()), che(|x| x / (1.0 + x)));
    println!("LRU {lru}, FIFO {fifo}, LFU {lfu}; expected {expected:?}");
    assert!((lru - expected.0).abs() < 0.015 && (fifo - expected.1).abs() < 0.015);
    assert!(lfu > lru + 0.05);
}

/// Groups of about five, for a catalogue of 1 MB.
fn bounded(storage: &str, start: &str) -> Trial {
    let scenario = format!(
        "duration = '400s'
         peers = {{ count = 60, start = 'converged', storage = '{storage}' }}
         content = {{ objects = 100, size = {{ dist = 'uniform', min = '1kB', max = '19kB' }}, publish_at = '5s' }}
         workload = {{ start = '{start}', interval = '5s' }}"
    );
    trial(&scenario, "")
}

fn is_cautioned(trial: Trial) -> bool {
    trial
        .cautions()
        .iter()
        .any(|caution| caution.name == "full-stores")
}

#[test]
fn no_store_exceeds_its_bound_and_requests_are_served() {
    for (storage, bytes) in [("10kB", 10_000), ("60kB", 60_000)] {
        let mut trial = bounded(storage, "100s");
        for second in 1..400 {
            let members = trial.run_until(secs(second)).members::<RosaryAgent>();
            assert!(members.iter().all(|member| member.store.bytes() <= bytes));
        }
        assert!(
            trial
                .ended_since(secs(0))
                .iter()
                .all(|row| row.outcome == Outcome::Ok)
        );
        assert!(is_cautioned(trial));
    }
}

#[test]
fn repair_comes_to_rest_when_the_content_does_not_fit() {
    let mut trial = bounded("60kB", "400s");
    let mut fetches = |time| super::sent(trial.run_until(secs(time)), "content-get");
    assert_eq!(fetches(300), fetches(399));
    trial.check().unwrap();
}

#[test]
fn content_that_fits_is_not_cautioned() {
    let mut trial = bounded("1200kB", "100s");
    trial.run_to_end().check().unwrap();
    assert!(!is_cautioned(trial));
}
