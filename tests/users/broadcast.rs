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

#[test]
fn duplicates_that_the_end_cuts_off_raise_a_caution_though_all_have_the_message() {
    let keys = "size = '300kB', count = 1";
    let whole = flood("duration = '40s'", keys).finish();
    let everyone = 10.0 + whole.get("reach99_median_s").unwrap() + 0.01;
    let short = format!("duration = '{everyone:.3}s'");
    let cut = flood(&short, keys).finish();
    assert_eq!(cut.get("delivery_ratio"), Some(1.0));
    assert!(cut.get("duplicates_mean") < whole.get("duplicates_mean"));
    expect(&cautions(&short, keys), "still-spreading", &["duplicates"]);
}

#[test]
fn a_backlog_that_outlasts_the_messages_is_an_overload() {
    // Nothing is passed on before the last is published. Then a peer with eight neighbours sends
    // 10 x 7 x 30 kB, which takes 1.7 s.
    let keys = "size = '30kB', count = 10, validation = '5s', gap = '100ms'";
    expect(
        &cautions("duration = '60s'", keys),
        "overloaded",
        &["backlog"],
    );
    assert_eq!(
        cautions("duration = '60s'", &keys.replace("100ms", "2s")),
        []
    );
}

#[test]
fn the_time_before_the_first_message_is_left_out_and_must_not_be_too_short() {
    let scenario = |start: &str| {
        Trial::new(&format!(
            "duration = '40s'
            peers = {{ count = 20, start = 'converged' }}
            trace.metrics_interval = '1s'
            workload = {{ kind = 'broadcast', start = '{start}' }}
            overlay = [{{ kind = 'gossipsub', dials = 4 }}]"
        ))
    };
    expect(&scenario("0s").cautions(), "unsettled", &["connect"]);
    let metrics = scenario("5500ms").finish();
    assert_eq!(metrics.get("links").unwrap().fract(), 0.0);
    assert_eq!(metrics.get("broadcasts"), Some(25.0));
}
