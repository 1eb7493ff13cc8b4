//! DKS, and its two ways of timing link recovery.

use overlaysim::protocols::dks::DksAgent;
use overlaysim::protocols::{Id, PeerId};
use overlaysim::testing::{Chaos, Trial};
use overlaysim::traces::{Outcome, RunMetrics};
use overlaysim::units::Time;

const ADAPTIVE: &str = "recovery = \"adaptive\"";
const PERIODIC: &str = "recovery = \"periodic\"";
/// The cheapest underlay, where the network does not matter.
const SMALL_NETWORK: &str = "underlay.transit_routers = 1\nunderlay.stub_routers = 1";

fn seconds(seconds: u64) -> Time {
    Time::from_secs(seconds)
}

/// `settings` are dotted keys.
fn start(peers: u32, duration: u64, settings: &str, overlay: &str) -> Trial {
    Trial::new(&format!(
        "duration = \"{duration}s\"\npeers.count = {peers}\nworkload.kind = \"lookups\"\n\
         {settings}\n[[overlay]]\nkind = \"dks\"\n{overlay}"
    ))
}

fn exponential(mean: u64) -> String {
    format!("{{ dist = \"exponential\", mean = \"{mean}s\" }}")
}

/// A converged overlay under churn, in which nobody looks anything up.
fn churning(uptime: u64, downtime: u64, graceful: f64) -> String {
    format!(
        "{SMALL_NETWORK}\npeers.start = \"converged\"\nworkload.interval = \"1000h\"\n\
         churn.uptime = {}\nchurn.downtime = {}\nchurn.graceful = {graceful:?}\n",
        exponential(uptime),
        exponential(downtime),
    )
}

/// The mean estimate over all peers, sampled every 20 s from `from` to `until`.
fn mean_estimate(trial: &mut Trial, from: u64, until: u64) -> f64 {
    let mut estimates = Vec::new();
    for time in (from..=until).step_by(20).map(seconds) {
        let members = trial.run_until(time).members::<DksAgent>();
        estimates.extend(members.iter().filter_map(|m| m.agent.leave_rate(time)));
    }
    estimates.iter().sum::<f64>() / estimates.len() as f64
}

fn assert_within(share: f64, measured: f64, expected: f64) {
    println!("{measured} against {expected}");
    assert!((measured / expected - 1.0).abs() < share);
}

#[test]
fn a_lookup_takes_a_hop_for_each_one_in_the_binary_distance_to_the_keys_predecessor() {
    let mut trial = start(100, 100, "peers.start = \"converged\"", "");
    let ring = trial.run_until(seconds(1)).members::<DksAgent>().ring();
    let ring: Vec<(PeerId, Id)> = ring.iter().map(|m| (m.setup.address, m.setup.id)).collect();
    for distance in 0..99usize {
        let (owner, key) = ring[distance + 1];
        let row = trial.look_up(ring[0].0, key);
        assert_eq!(row.holder, Some(owner.0));
        assert_eq!(row.hops, Some(distance.count_ones()));
    }
}

#[test]
fn hops_grow_as_half_of_log_n() {
    for peers in [100, 1000, 10_000] {
        let settings = format!(
            "{SMALL_NETWORK}\npeers.start = \"converged\"\nworkload.start = \"0s\"\n\
             workload.interval = \"{peers}ms\""
        );
        let metrics = start(peers, 5, &settings, "").finish();
        assert_eq!(metrics.get("success_ratio"), Some(1.0));
        let hops = metrics.get("hops_mean").unwrap();
        assert_within(0.07, hops, f64::from(peers).log2() / 2.0);
    }
}

#[test]
fn peers_that_join_by_messages_reach_the_links_of_a_converged_start() {
    let settings = "peers.join_window = \"20s\"\nworkload.start = \"60s\"";
    let mut trial = start(300, 250, settings, "");
    trial.run_to_end().check().unwrap();
    assert_eq!(trial.finish().get("success_ratio"), Some(1.0));
}

#[test]
fn the_estimate_follows_the_leave_rate_up_tenfold_and_down_again() {
    let change = |at, mean| format!("{{ at = \"{at}s\", uptime = {} }}", exponential(mean));
    let settings = format!(
        "{}churn.change = [{}, {}]",
        churning(2000, 40, 0.5),
        change(500, 200),
        change(800, 2000),
    );
    let mut trial = start(
        1000,
        1500,
        &settings,
        &format!("{ADAPTIVE}\nmemory = \"60s\""),
    );
    assert_within(0.25, mean_estimate(&mut trial, 100, 500), 1.0 / 2000.0);
    assert_within(0.25, mean_estimate(&mut trial, 700, 800), 1.0 / 200.0);
    assert_within(0.25, mean_estimate(&mut trial, 1100, 1500), 1.0 / 2000.0);
}

#[test]
fn lost_packets_neither_pass_for_churn_nor_spoil_lookups() {
    let loss = ["access", "stub", "uplink", "transit", "server"]
        .map(|t| format!("underlay.{t}.loss = 0.01"));
    let settings = format!("peers.start = \"converged\"\n{}", loss.join("\n"));
    let mut trial = start(200, 600, &settings, ADAPTIVE);
    let rate = mean_estimate(&mut trial, 200, 600);
    assert!(rate < 1.0 / 10_000.0, "{rate}");
    let rows = trial.ended_since(Time::ZERO);
    let right = rows.iter().filter(|row| row.outcome == Outcome::Ok).count();
    assert!(right as f64 > 0.99 * rows.len() as f64);
}

/// The runs at periods of 3, 30 and 300 s.
fn across_periods(recovery: &str) -> [RunMetrics; 3] {
    let settings = format!("warmup = \"600s\"\n{}", churning(300, 300, 1.0));
    [3, 30, 300].map(|period| {
        let overlay = format!("{recovery}\nperiod = \"{period}s\"");
        start(200, 1500, &settings, &overlay).finish()
    })
}

#[test]
fn adaptive_recovery_settles_at_one_cost_whatever_the_configured_period() {
    let runs = across_periods(ADAPTIVE);
    for metric in ["recovery_messages", "broken_link_share", "links_repaired"] {
        let mut values = runs.each_ref().map(|run| run.get(metric).unwrap());
        values.sort_by(f64::total_cmp);
        assert_within(0.25, values[2], values[0]);
    }
}

#[test]
fn the_cost_of_periodic_recovery_goes_as_one_over_the_period() {
    let runs = across_periods(PERIODIC);
    let costs = runs
        .each_ref()
        .map(|run| run.get("recovery_messages").unwrap());
    // With few links broken, a round is a probe and a reply on each of 7 links of about 100 peers.
    assert_within(0.25, costs[0], 2.0 * 7.0 * 100.0 / 3.0);
    assert_within(0.25, costs[1], costs[0] / 10.0);
    assert_within(0.25, costs[2], costs[1] / 10.0);
    let broken = runs.map(|run| run.get("broken_link_share").unwrap());
    assert!(broken.is_sorted() && broken[0] < 0.03, "{broken:?}");
}

#[test]
fn gossip_on_change_is_one_exchange_for_each_departure_and_none_in_calm() {
    let settings = format!("{SMALL_NETWORK}\npeers.start = 'converged'");
    let mut trial = start(
        40,
        200,
        &settings,
        &format!("{ADAPTIVE}\ngossip = 'on-change'"),
    );
    let knowing = |trial: &Trial| {
        let members = trial.members::<DksAgent>();
        let rates = members
            .iter()
            .map(|member| member.agent.leave_rate(trial.now()));
        rates.flatten().count()
    };
    assert_eq!(knowing(trial.run_until(seconds(100))), 0);
    trial.crash(PeerId(7));
    // Its predecessor, and the one link that it tells.
    assert_eq!(knowing(trial.run_to_end()), 2);
}

#[test]
fn lookups_do_not_run_away_under_heavy_loss() {
    let runs = [(0.0, false), (0.55, false), (0.55, true)];
    let [calm, guarded, dropping] = runs.map(|(loss, drops)| {
        let settings = format!(
            "{SMALL_NETWORK}\npeers.start = 'converged'\nworkload.start = '0s'\n\
             workload.interval = '10s'\nfault = [{{ at = '0s', kind = 'loss', fraction = {loss:?} }}]"
        );
        let mut trial = start(500, 25, &settings, &format!("drop_forks = {drops}"));
        trial.run_to_end().totals().messages
    });
    println!("{calm} messages in calm, {guarded} under loss, {dropping} with `drop_forks`");
    assert!(dropping < guarded && guarded < 10 * calm);
}

/// Without departures, adaptive recovery waits for its longest period, which must fit the calm.
fn chaos() -> Chaos {
    let papers = format!("{ADAPTIVE}\ngossip = 'on-change'\ndrop_forks = true");
    let variants =
        [PERIODIC, ADAPTIVE, &papers].map(|r| format!("kind = \"dks\"\n{r}\nmax_period = \"20s\""));
    Chaos::new(variants).bounded()
}

#[test]
fn survives_chaos() {
    chaos().check(0..10);
}

#[test]
#[ignore = "long"]
fn survives_long_chaos() {
    chaos().check(0..1000);
}
