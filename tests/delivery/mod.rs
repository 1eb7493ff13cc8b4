//! What the tests of Gnutella, Pastry and Rosary share: where content is, and whether it is found.

use overlaysim::protocols::{Agent, ObjectId, PeerId};
use overlaysim::testing::Trial;
use overlaysim::traces::{Outcome, QueryRecord, Via};
use overlaysim::units::Time;

/// Scenario keys that make every link lose one packet in a hundred.
const LOSSY_LINKS: &str = "underlay.access.loss = 0.01
    underlay.stub.loss = 0.01
    underlay.uplink.loss = 0.01
    underlay.transit.loss = 0.01
    underlay.server.loss = 0.01";

pub fn secs(seconds: u64) -> Time {
    Time::from_secs(seconds)
}

/// The members on which the overlay has placed an object.
pub fn placed_on<A: Agent>(trial: &Trial, object: u32) -> Vec<PeerId> {
    let members = trial.members::<A>();
    let holding = members
        .iter()
        .filter(|member| member.store.is_placed(ObjectId(object)));
    holding.map(|member| member.setup.address).collect()
}

/// The share of the ended requests that `counts`. There must be enough of them to tell.
pub fn share(trial: &Trial, counts: impl Fn(&QueryRecord<'_>) -> bool) -> f64 {
    let rows = trial.ended_since(Time::ZERO);
    assert!(rows.len() > 100, "only {} requests", rows.len());
    rows.iter().filter(|row| counts(row)).count() as f64 / rows.len() as f64
}

pub fn is_right(row: &QueryRecord<'_>) -> bool {
    row.outcome == Outcome::Ok
}

/// The share of the ended requests that were answered without the origin.
pub fn hit_ratio(trial: &Trial) -> f64 {
    share(trial, |row| is_right(row) && row.via != Some(Via::Origin))
}

/// At 1% loss on every link all peers join, and the requests from `start` on find their objects.
pub fn assert_it_works_under_loss<A: Agent>(overlay: &str, start: Time) {
    let scenario = format!(
        "duration = '300s'
         peers = {{ count = 200, join_window = '50s' }}
         content = {{ objects = 100, size = '10kB', publish_at = '70s' }}
         workload = {{ start = '{start}', interval = '20s' }}
         {LOSSY_LINKS}
         [[overlay]]
         {overlay}"
    );
    let mut trial = Trial::new(&scenario);
    let hits = hit_ratio(trial.run_to_end());
    println!("hit ratio at 1% loss: {hits}");
    assert_eq!(trial.members::<A>().iter().count(), 200);
    assert!(hits > 0.98);
}
