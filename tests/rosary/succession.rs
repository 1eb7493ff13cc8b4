//! Replacing a root.

use crate::delivery::{hit_ratio, secs};
use crate::{Group, agent, groups, largest_group, sent, settled, trial};

#[test]
fn every_group_has_one_root_120_s_after_all_roots_crash() {
    let scenario = "duration = '220s'
        peers = { count = 500, start = 'converged' }
        content = { size = '5kB', publish_at = '5s' }
        workload = { start = '200s', interval = '5s' }
        fault = [{ at = '80s', role = 'root' }]";
    let mut trial = trial(scenario, "");
    let before = groups(trial.run_until(secs(79)));
    let heir = |group: &Group| vec![agent(&trial, group.roots[0]).heirs()[0]];
    let heirs: Vec<_> = before
        .iter()
        .map(|(&id, group)| (id, heir(group)))
        .collect();
    let after = groups(trial.run_until(secs(200))).into_iter();
    let roots: Vec<_> = after.map(|(id, group)| (id, group.roots)).collect();
    assert_eq!(roots, heirs);
    trial.check().unwrap();
    let hits = hit_ratio(trial.run_to_end());
    println!("hit ratio after all roots crashed: {hits}");
    assert!(hits >= 0.95);
}

#[test]
fn the_best_live_heir_succeeds_when_the_first_die_with_the_root() {
    for dead_heirs in [1, 7] {
        let mut trial = settled("", "");
        let (id, group) = largest_group(&trial);
        let heirs = agent(&trial, group.roots[0]).heirs();
        for &peer in group.roots.iter().chain(&heirs[..dead_heirs]) {
            trial.crash(peer);
        }
        assert_eq!(
            groups(trial.run_for(secs(30)))[&id].roots,
            [heirs[dead_heirs]]
        );
        trial.run_for(secs(100)).check().unwrap();
    }
}

#[test]
fn a_root_that_says_goodbye_is_replaced_at_once() {
    let mut trial = settled("", "");
    let (id, group) = largest_group(&trial);
    let heir = agent(&trial, group.roots[0]).heirs()[0];
    trial.leave(group.roots[0]);
    assert_eq!(groups(trial.run_for(secs(1)))[&id].roots, [heir]);
    assert!(sent(&trial, "rosary-new-neighbour") > 4);
}

#[test]
fn of_two_claimants_after_a_partition_the_later_stays() {
    let plain = settled("", "");
    let (id, group) = largest_group(&plain);
    let heirs = agent(&plain, group.roots[0]).heirs();
    let cut: Vec<u32> = heirs[2..6].iter().map(|peer| peer.0).collect();
    let fault = format!("{{ kind = 'partition', at = '90s', until = '200s', peers = {cut:?} }}");
    let mut trial = settled(&fault, "");
    let claimants = &groups(trial.run_until(secs(199)))[&id].roots;
    assert!(claimants.len() == 2 && claimants.contains(&group.roots[0]));
    assert_eq!(groups(trial.run_until(secs(230)))[&id].roots, [heirs[2]]);
    trial.run_until(secs(300)).check().unwrap();
    assert_eq!(groups(&trial)[&id].members, group.members);
}
