//! Loss, partitions and random failures.

use overlaysim::protocols::rosary::RosaryAgent;
use overlaysim::testing::Chaos;

use crate::delivery::{assert_it_works_under_loss, secs};
use crate::{STUBS, groups, settled};

#[test]
fn it_works_at_one_percent_loss_on_every_link() {
    assert_it_works_under_loss::<RosaryAgent>("kind = 'rosary'", secs(150));
}

#[test]
fn the_overlay_becomes_one_again_after_a_partition() {
    for (by, one_way) in [("peer", false), ("peer", true), ("stub-domain", false)] {
        let fault = format!(
            "{{ kind = 'partition', at = '90s', until = '250s', fraction = 0.4, \
               by = '{by}', one_way = {one_way} }}"
        );
        let mut trial = settled(&fault, "");
        assert!(trial.run_until(secs(240)).check().is_err());
        trial.run_until(secs(400)).check().unwrap();
        assert_eq!(groups(&trial).len(), STUBS);
    }
}

fn chaos() -> Chaos {
    let variants = [
        "",
        "push = 'leaves'",
        "push = 'home'\npopular_threshold = 3",
        "push = 'none'\ngroup_rtt = '20ms'",
        "max_group = 4\nneighbours = 2\nleaf_set = 4",
        "group_rtt = '1s'\nb = 2",
    ];
    Chaos::new(variants.map(|parameters| format!("kind = 'rosary'\n{parameters}"))).bounded()
}

#[test]
fn it_recovers_from_random_failures() {
    chaos().check(0..12);
}

#[test]
fn groups_at_the_edge_of_the_radius_come_to_rest() {
    for seed in [104, 236, 446, 450, 871] {
        chaos().check(seed..seed + 1);
    }
}

#[test]
#[ignore = "long"]
fn it_recovers_from_a_thousand_random_failures() {
    chaos().check(0..1000);
}
