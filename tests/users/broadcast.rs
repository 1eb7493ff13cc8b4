//! Who should get a message, and the cautions of the broadcast workload.

use overlaysim::protocols::PeerId;
use overlaysim::testing::Trial;
use overlaysim::traces::Caution;
use overlaysim::units::Time;

use crate::cautions::{expect, names};

/// Twenty peers that flood from 10 s on, with `keys` in `[workload.broadcast]`.
fn flood(scenario: &str, keys: &str) -> Trial {
    Trial::new(&format!(
        "{scenario}
        peers = {{ count = 20, start = 'converged' }}
        workload = {{ kind = 'broadcast', start = '10s', broadcast = {{ {keys} }} }}
        overlay = [{{ kind = 'floodsub', dials = 4 }}]"
    ))
}

fn cautions(scenario: &str, keys: &str) -> Vec<Caution> {
    flood(scenario, keys).cautions()
}

#[test]
fn a_peer_should_get_a_message_if_it_is_online_and_stays_for_the_timeout() {
    let mut trial = flood("duration = '60s'", "count = 0");
    trial.run_for(Time::from_secs(10)).crash(PeerId(1));
    let message = trial.broadcast(PeerId(0));
    trial.run_for(Time::SECOND).restart(PeerId(1));
    trial.run_for(Time::from_secs(8)).leave(PeerId(2));
    trial.run_for(Time::SECOND).crash(PeerId(3));
    let rows = trial.deliveries(message);
    assert!(rows.iter().map(|row| row.peer).eq(3..20));
    assert!(rows.iter().all(|row| row.delay.is_some()));
}

#[test]
fn a_message_that_dies_with_its_publisher_is_owed_to_nobody() {
    let mut trial = flood("duration = '60s'", "count = 0, size = '1MB'");
    let message = trial.run_for(Time::from_secs(10)).broadcast(PeerId(0));
    trial.run_for(Time::from_millis(10)).crash(PeerId(0));
    assert_eq!(trial.run_for(Time::SECOND).deliveries(message), []);
    expect(&trial.cautions(), "unsent", &["1 of the messages"]);
}

#[test]
fn each_hop_after_the_first_waits_for_validation_however_long() {
    let mut trial = flood("duration = '200s'", "count = 0, validation = '30s'");
    let message = trial.run_for(Time::from_secs(10)).broadcast(PeerId(0));
    let rows = trial.run_to_end().deliveries(message);
    assert!(rows.iter().any(|row| row.hops > Some(1)));
    for row in rows {
        assert_eq!(
            row.delay.unwrap().secs(),
            30 * u64::from(row.hops.unwrap() - 1)
        );
    }
}

#[test]
fn a_sound_broadcast_raises_no_caution() {
    assert_eq!(cautions("duration = '40s'", ""), []);
    assert_eq!(cautions("duration = '23s'", "count = 12"), []);
}

#[test]
fn messages_that_the_run_has_no_time_for_raise_cautions() {
    let found = cautions("duration = '21010ms'", "count = 20");
    assert_eq!(names(&found), ["unsent", "still-spreading"]);
    expect(&found, "unsent", &["8 of the messages"]);
    expect(
        &found,
        "still-spreading",
        &["while 1 of", "of 228 deliveries"],
    );
    let found = cautions("duration = '40s'\nwarmup = '19s'", "count = 12");
    expect(&found, "few-messages", &["number 3.", "Another 9"]);
}

#[test]
fn a_share_that_is_never_reached_has_no_time() {
    let split = "duration = '40s'\nfault = [{ kind = 'partition', at = '9s', fraction = 0.1 }]";
    let metrics = flood(split, "").finish();
    assert!(metrics.get("reach50_median_s").is_some() && metrics.get("delay_p99_s").is_some());
    assert_eq!(metrics.get("reach99_median_s"), None);
    expect(
        &cautions(split, ""),
        "undelivered",
        &["`reach90_median_s` is undefined"],
    );
}

#[test]
fn a_flood_that_fills_the_links_names_the_gap() {
    let slow = "duration = '200s'\nunderlay.access = { bandwidth = '200kbps', queue = 1000 }";
    let found = cautions(slow, "size = '10kB', count = 30, publishers = 1");
    expect(&found, "overloaded", &["`workload.broadcast.gap`"]);
    expect(&found, "drifting", &["`delay_mean_s`"]);
}

#[test]
fn sessions_as_short_as_the_timeout_raise_a_caution() {
    let brief = "duration = '40s'\nchurn = { uptime = '12s', downtime = '1s' }";
    expect(&cautions(brief, ""), "short-stays", &["`workload.timeout`"]);
}
