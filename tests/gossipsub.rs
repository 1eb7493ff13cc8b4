//! GossipSub, run whole. `src/reproduce/gossipsub` holds it to the real implementation.

use overlaysim::protocols::PeerId;
use overlaysim::testing::Trial;
use overlaysim::traces::RunMetrics;
use overlaysim::units::Time;

/// Peers 50 ms apart. `broadcast` and `parameters` are inline tables without their braces.
fn trial(peers: &str, broadcast: &str, parameters: &str) -> Trial {
    Trial::new(&format!(
        "duration = '60s'
         underlay = {{ kind = 'sites', delays = [['50ms']], access.queue = 1000 }}
         peers = {{ {peers} }}
         workload = {{ kind = 'broadcast', start = '20s', broadcast = {{ {broadcast} }} }}
         overlay = [{{ kind = 'gossipsub', {parameters} }}]"
    ))
}

const SETTLED: &str = "count = 200, start = 'converged'";
const SMALL: &str = "size = '200B', count = 10";

fn metric(metrics: &RunMetrics, name: &str) -> f64 {
    metrics.get(name).unwrap()
}

fn sent(trial: &Trial, kind: &str) -> u64 {
    trial.messages().get(kind).map_or(0, |counts| counts.sent)
}

#[test]
fn gossip_makes_up_for_peers_that_withhold() {
    let delivered = |parameters: &str| {
        let parameters = format!("flood_publish = false, {parameters}");
        metric(
            &trial(SETTLED, SMALL, &parameters).finish(),
            "delivery_ratio",
        )
    };
    assert!(delivered("withhold_share = 0.3") > 0.99);
    let thin = "withhold_share = 0.3, d = 2, d_low = 2, d_high = 3, d_out = 1";
    assert!(delivered(thin) > 0.99);
    assert!(delivered(&format!("{thin}, gossip_beats = 0")) < 0.5);
}

#[test]
fn the_mesh_degree_leaves_out_crashed_peers_that_nobody_has_missed_yet() {
    let whole = metric(&trial(SETTLED, SMALL, "").finish(), "mesh_degree");
    let mut struck = trial(SETTLED, SMALL, "");
    struck.run_until(Time::from_secs(15));
    (0..140).for_each(|peer| struck.crash(PeerId(peer)));
    let left = metric(&struck.finish(), "mesh_degree");
    assert!((0.2..0.5).contains(&(left / whole)), "{left} of {whole}");
}

#[test]
fn with_no_mesh_each_peer_asks_for_each_message_once() {
    let mut trial = trial(
        SETTLED,
        SMALL,
        "d = 0, d_low = 0, d_high = 0, d_out = 0, flood_publish = false",
    );
    trial.run_to_end();
    assert_eq!(sent(&trial, "graft"), 0);
    assert_eq!(sent(&trial, "data"), 10 * 199);
    assert_eq!(metric(&trial.finish(), "delivery_ratio"), 1.0);
}

#[test]
fn connections_and_meshes_form_by_messages_from_either_start() {
    for peers in [SETTLED, "count = 200, join_window = '5s'"] {
        let mut trial = trial(peers, SMALL, "dials = 7");
        trial.run_to_end().check().unwrap();
        assert!(sent(&trial, "subscribe") >= 2 * 1390 && sent(&trial, "graft") >= 200 * 5 / 2);
        let metrics = trial.finish();
        assert_eq!(metric(&metrics, "delivery_ratio"), 1.0);
        assert!((5.0..12.0).contains(&metric(&metrics, "mesh_degree")));
    }
}

#[test]
fn idontwant_is_for_large_messages_and_cancels_waiting_copies() {
    let run = |size: &str, idontwant: bool| {
        let burst = format!("size = '{size}', count = 8, gap = '0s'");
        let parameters =
            format!("idontwant = {idontwant}, send_buffer = '0B', forward_expiry = '30s'");
        let mut trial = trial("count = 30, start = 'converged'", &burst, &parameters);
        trial.run_to_end();
        (
            sent(&trial, "idontwant"),
            sent(&trial, "data"),
            trial.finish(),
        )
    };
    assert_eq!(run("957B", true).0, 0);
    assert!(run("958B", true).0 > 0);
    let ((_, with, metrics), (none, without, _)) = (run("100kB", true), run("100kB", false));
    assert_eq!(none, 0);
    assert!(with * 10 < without * 9, "{with} against {without}");
    assert!(metric(&metrics, "cancelled_copies_per_s") > 0.0);
    assert_eq!(metric(&metrics, "delivery_ratio"), 1.0);
}

#[test]
fn meshes_mend_after_half_the_peers_crash() {
    let mut trial = trial(SETTLED, "count = 0", "dials = 5, flood_publish = false");
    trial.run_until(Time::from_secs(10));
    (100..200).for_each(|peer| trial.crash(PeerId(peer)));
    let message = trial.run_for(Time::from_secs(1)).broadcast(PeerId(0));
    let rows = trial.run_to_end().deliveries(message);
    assert_eq!(rows.len(), 99);
    assert!(rows.iter().filter(|row| row.delay.is_some()).count() >= 97);
    trial.check().unwrap();
}

#[test]
fn a_topic_too_small_for_its_dials_is_cautioned() {
    let is_cautioned = |dials: u32| {
        let mut trial = trial(
            SETTLED,
            "subscribers = 0.1, count = 3",
            &format!("dials = {dials}"),
        );
        trial.run_to_end();
        trial
            .cautions()
            .iter()
            .any(|caution| caution.name == "split-topic")
    };
    assert!(is_cautioned(4) && !is_cautioned(40));
}

#[test]
fn a_message_waits_for_its_publishers_first_neighbour() {
    for kind in ["gossipsub", "floodsub"] {
        let mut trial = Trial::new(&format!(
            "duration = '20s'
             peers = {{ count = 30, start = 'converged' }}
             workload = {{ kind = 'broadcast', start = '0s', broadcast.count = 1 }}
             overlay = [{{ kind = '{kind}', dials = 3 }}]"
        ));
        assert!(sent(trial.run_to_end(), "data") > 0, "{kind}");
    }
}

#[test]
fn a_long_validation_does_not_make_a_peer_forget_who_has_a_message() {
    let duplicates = |heartbeat: &str| {
        let slow = "size = '200B', count = 10, validation = { dist = 'uniform', min = '100ms', max = '1500ms' }";
        let parameters = format!("gossip_beats = 0, heartbeat = '{heartbeat}'");
        metric(
            &trial(SETTLED, slow, &parameters).finish(),
            "duplicates_mean",
        )
    };
    assert!((duplicates("100ms") / duplicates("1s") - 1.0).abs() < 0.1);
}
