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
fn routes_are_logarithmic_whatever_the_spread_of_capability() {
    let spreads = ["0.0", "1.0", "10.0"];
    let hops = spreads.map(|spread| mean_hops(512, &format!("capability_spread = {spread}")));
    assert!(hops.iter().all(|&hops| hops < 2.0 * 9.0), "{hops:?}");
    assert!(hops[0] != hops[1] && hops[1] != hops[2], "{hops:?}");
}

#[test]
fn a_peer_reaches_each_level_with_a_chance_in_proportion_to_its_own_capability() {
    for spread in ["0.0", "2.0"] {
        let more = format!("capability_spread = {spread}");
        let mut trial = Trial::new(&scenario(2_000, "converged", 1, &more));
        let members = trial.run_to_end().members::<MagicSquareAgent>();
        for (level, is_strong) in (1..6).flat_map(|level| [(level, false), (level, true)]) {
            let (mut count, mut expected) = (0.0, 0.0);
            for peer in members
                .iter()
                .filter(|peer| (peer.setup.capability > 1.0) == is_strong)
            {
                count += f64::from(peer.agent.height() > level);
                expected += (peer.setup.capability.min(8.0) / 2f64.powi(level.into())).min(1.0);
            }
            assert!(
                (count - expected).abs() <= 4.0 * expected.sqrt(),
                "{spread} {level}"
            );
        }
    }
}

#[test]
fn lost_acknowledgements_do_not_multiply_lookups() {
    let sent = [0.0, 0.6].map(|loss| {
        let fault = format!("[[fault]]\nat = '0s'\nkind = 'loss'\nfraction = {loss:?}");
        let mut trial = Trial::new(&scenario(150, "converged", 15, &fault));
        trial.run_to_end().messages()["magicsquare-lookup"].sent
    });
    assert!(sent[1] < 15 * sent[0], "{sent:?}");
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
