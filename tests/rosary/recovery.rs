//! Loss, partitions and random failures.

use overlaysim::protocols::rosary::RosaryAgent;
use overlaysim::testing::Chaos;

use crate::delivery::{LOSSY_LINKS, hit_ratio, secs};
use crate::{STUBS, groups, settled, trial};

#[test]
fn it_works_at_one_percent_loss_on_every_link() {
    let scenario = format!(
        "duration = '300s'
         peers = {{ count = 200, join_window = '50s' }}
         content = {{ objects = 100, size = '10kB', publish_at = '70s' }}
         workload = {{ start = '150s', interval = '20s' }}
         {LOSSY_LINKS}"
    );
    let mut trial = trial(&scenario, "");
    let hits = hit_ratio(trial.run_to_end());
    println!("hit ratio at 1% loss: {hits}");
    assert_eq!(trial.members::<RosaryAgent>().iter().count(), 200);
    assert!(hits > 0.98);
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
        "push = 'none'",
        "max_group = 4\nneighbours = 2\nleaf_set = 4",
        "group_rtt = '1s'\nb = 2",
    ];
    Chaos::new(variants.map(|parameters| format!("kind = 'rosary'\n{parameters}")))
}

#[test]
fn it_recovers_from_random_failures() {
    chaos().check(0..12);
}

#[test]
#[ignore = "long"]
fn it_recovers_from_a_thousand_random_failures() {
    chaos().check(0..1000);
}
