//! The skip list and key lookups.

use overlaysim::protocols::magicsquare::MagicSquareAgent;
use overlaysim::testing::Trial;
use overlaysim::traces::Outcome;
use overlaysim::units::Time;

fn scenario(peers: u32, start: &str, seconds: u32, more: &str) -> String {
    format!(
        "duration = '{seconds}s'
         overlay = [{{ kind = 'magicsquare' }}]
         workload = {{ kind = 'lookups', start = '0s', interval = '{}ms' }}
         [peers]
         count = {peers}
         start = '{start}'
         {more}",
        peers * 10,
    )
}

fn mean_hops(peers: u32, more: &str) -> f64 {
    let mut trial = Trial::new(&scenario(peers, "converged", 12, more));
    trial.check().unwrap();
    trial.run_to_end().check().unwrap();
    let metrics = trial.finish();
    assert_eq!(metrics.get("success_ratio"), Some(1.0));
    metrics.get("hops_mean").unwrap()
}

/// A search in a skip list whose levels halve takes 2 log2 N steps, less a constant (Pugh, 1990).
fn assert_logarithmic(sizes: [u32; 2]) {
    let hops = sizes.map(|peers| mean_hops(peers, ""));
    let per_doubling = (hops[1] - hops[0]) / f64::from(sizes[1] / sizes[0]).log2();
    assert!((1.2..2.6).contains(&per_doubling), "{hops:?}");
    assert!(hops[1] < 2.0 * f64::from(sizes[1]).log2(), "{hops:?}");
}

#[test]
fn hops_grow_as_log_n() {
    assert_logarithmic([100, 1_600]);
}

#[test]
#[ignore = "long"]
fn hops_grow_as_log_n_up_to_ten_thousand_peers() {
    assert_logarithmic([100, 10_000]);
}

#[test]
fn routes_are_the_same_whatever_the_spread_of_capability() {
    let hops = |spread| mean_hops(100, &format!("capability_spread = {spread}"));
    assert_eq!(hops("0.01"), hops("3.0"));
}

#[test]
fn stronger_peers_are_taller_and_each_level_has_half_of_the_one_below() {
    let mut trial = Trial::new(&scenario(2_000, "converged", 1, ""));
    let members = trial.run_to_end().members::<MagicSquareAgent>();
    let mut peers: Vec<_> = members.iter().collect();
    peers.sort_by(|a, b| a.setup.capability.total_cmp(&b.setup.capability));
    assert!(peers.is_sorted_by_key(|peer| peer.agent.height()));
    for level in 1..5 {
        let count = peers
            .iter()
            .filter(|peer| peer.agent.height() > level)
            .count();
        let expected = 2_000.0 / 2f64.powi(level.into());
        assert!((count as f64 - expected).abs() < 4.0 * expected.sqrt());
    }
}

#[test]
fn peers_that_join_at_once_build_the_exact_skip_list() {
    let mut trial = Trial::new(&scenario(200, "join", 50, "join_window = '1s'"));
    trial.run_until(Time::from_secs(40)).check().unwrap();
    let lookups = trial.run_to_end().ended_since(Time::from_secs(40));
    assert!(lookups.len() > 500 && lookups.iter().all(|row| row.outcome == Outcome::Ok));
}

#[test]
fn lookups_are_right_again_soon_after_a_third_of_the_peers_crash() {
    let crash = "[[fault]]\nat = '5s'\nfraction = 0.33";
    let mut trial = Trial::new(&scenario(200, "converged", 70, crash));
    trial.run_until(Time::from_secs(60)).check().unwrap();
    let lookups = trial.run_to_end().ended_since(Time::from_secs(60));
    assert!(lookups.len() > 300 && lookups.iter().all(|row| row.outcome == Outcome::Ok));
}
