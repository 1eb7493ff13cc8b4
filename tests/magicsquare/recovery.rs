//! The index through joins, departures, crashes and partitions.

use overlaysim::protocols::magicsquare::MagicSquareAgent;
use overlaysim::protocols::{Agent, PeerId};
use overlaysim::testing::Trial;
use overlaysim::traces::Outcome;
use overlaysim::units::Time;

use crate::brute_force::exact_searches;
use crate::indexed_items;

const ITEMS: u32 = 1_000;
const SETTLED: Time = Time::from_secs(80);

fn settled(seconds: u32, smoothing: bool, more: &str) -> Trial {
    let mut trial = Trial::new(&format!(
        "duration = '{seconds}s'
         peers = {{ count = 50, start = 'converged' }}
         overlay = [{{ kind = 'magicsquare', s_node_height = 3, smoothing = {smoothing} }}]
         [workload]
         kind = 'ranges'
         items = {ITEMS}
         values = '{}'
         start = '{SETTLED}'
         stop = '{}s'
         interval = '10s'
         ranges = {{ width = 0.2 }}
         {more}",
        if smoothing { "skewed" } else { "uniform" },
        seconds - 10,
    ));
    trial.run_until(SETTLED).check().unwrap();
    trial
}

fn with_role(trial: &Trial, role: &str) -> PeerId {
    let members = trial.members::<MagicSquareAgent>();
    let found = members
        .iter()
        .find(|peer| peer.agent.describe().role == Some(role));
    found.expect("some peer has the role").setup.address
}

fn assert_nothing_lost(trial: &Trial) {
    assert_eq!(indexed_items(trial), Vec::from_iter(0..ITEMS));
}

const ROLES: [&str; 6] = ["r-node", "s-node", "plain", "r-node", "s-node", "plain"];

#[test]
fn recall_returns_to_full_after_each_crash() {
    for smoothing in [true, false] {
        let mut trial = settled(400, smoothing, "");
        for role in ROLES {
            trial.crash(with_role(&trial, role));
            let recovered = trial.run_for(Time::from_secs(30)).now();
            assert_nothing_lost(&trial);
            let searches = trial.run_for(Time::from_secs(15)).ended_since(recovered);
            assert!(searches.len() > 30 && searches.iter().all(|row| row.outcome == Outcome::Ok));
        }
        trial.run_to_end().check().unwrap();
        trial.finish_and_read(|_, dir| exact_searches(dir, 340.0));
    }
}

#[test]
fn a_crash_of_the_r_node_in_the_middle_of_smoothing_loses_nothing() {
    for delay in [0, 150, 300, 600, 1_200] {
        let mut trial = Trial::new(&format!(
            "duration = '300s'
             peers = {{ count = 40, start = 'converged' }}
             workload = {{ kind = 'ranges', items = {ITEMS}, values = 'skewed', start = '300s' }}
             [[overlay]]
             kind = 'magicsquare'
             publish_window = '0s'
             smoothing_period = '20s'"
        ));
        while !trial.messages().contains_key("magicsquare-smooth") {
            trial.run_for(Time::from_millis(50));
        }
        trial.run_for(Time::from_millis(delay));
        trial.crash(with_role(&trial, "r-node"));
        trial.run_to_end().check().unwrap();
        assert_nothing_lost(&trial);
    }
}

#[test]
fn searches_stay_exact_as_peers_leave_gracefully_and_join() {
    for smoothing in [true, false] {
        let mut trial = settled(260, smoothing, "");
        for role in ROLES {
            let peer = with_role(&trial, role);
            trial.leave(peer);
            trial.run_for(Time::from_secs(2));
            assert_nothing_lost(&trial);
            trial.run_for(Time::from_secs(10)).restart(peer);
            trial.run_for(Time::from_secs(10));
        }
        trial.run_to_end().check().unwrap();
        let searches = trial.ended_since(SETTLED);
        assert!(searches.len() > 500);
        assert_eq!(searches.iter().find(|row| row.outcome != Outcome::Ok), None);
    }
}

#[test]
fn a_partition_heals_into_one_index_with_every_entry() {
    for one_way in [false, true] {
        let partition = format!(
            "[[fault]]\nkind = 'partition'\nat = '90s'\nuntil = '200s'\nfraction = 0.4\none_way = {one_way}"
        );
        let mut trial = settled(380, true, &partition);
        trial.run_to_end().check().unwrap();
        assert_nothing_lost(&trial);
        trial.finish_and_read(|_, dir| exact_searches(dir, 330.0));
    }
}
