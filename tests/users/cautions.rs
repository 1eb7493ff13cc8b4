//! Each caution is raised where its fault is, and goes when its advice is taken.

use overlaysim::testing::Trial;
use overlaysim::traces::Caution;

use crate::trial;

/// A small scenario that measures what it seems to.
const SOUND: &str = "duration = '500s'
    peers.count = 60
    peers.join_window = '50s'
    content.objects = 100
    workload.free_rider_share = 0.9";

fn cautions(overlay: &str, scenario: &str) -> Vec<Caution> {
    Trial::new(&format!("{scenario}\n[[overlay]]\n{overlay}")).cautions()
}

pub fn names(cautions: &[Caution]) -> Vec<&str> {
    cautions.iter().map(|caution| &*caution.name).collect()
}

/// The detail of the caution `name`, which must say each of `words`.
#[track_caller]
pub fn expect<'c>(cautions: &'c [Caution], name: &str, words: &[&str]) -> &'c str {
    let found = cautions.iter().find(|caution| caution.name == name);
    let detail = &found.unwrap_or_else(|| panic!("{cautions:?}")).detail;
    assert!(words.iter().all(|word| detail.contains(word)), "{detail}");
    detail
}

#[test]
fn a_sound_scenario_raises_none() {
    for kind in ["gnutella", "pastry", "rosary", "chord", "kademlia"] {
        assert_eq!(cautions(&format!("kind = '{kind}'"), SOUND), [], "{kind}");
    }
}

#[test]
fn measuring_while_peers_join_is_unsettled_unless_the_warm_up_covers_it() {
    let scenario = "duration = '300s'
        peers = { count = 100, join_window = '100s' }
        workload = { kind = 'lookups', start = '25s' }";
    let found = cautions("kind = 'pastry'", scenario);
    expect(
        &found,
        "unsettled",
        &["at 25s, 75 of 100 peers", "`warmup`"],
    );
    let later = format!("warmup = '101s'\n{scenario}");
    assert_eq!(cautions("kind = 'pastry'", &later), []);
}

#[test]
fn measuring_while_content_moves_is_unsettled_until_the_time_that_it_names() {
    let slow = "underlay.access.bandwidth = '128kbps'\ncontent.objects = 20";
    let many = "underlay.access.bandwidth = '256kbps'\ncontent = { objects = 600, size = '2kB' }";
    let uneven = "underlay.access.bandwidth = '128kbps'
        content = { objects = 30, size = { dist = 'lognormal', sigma = 2, mean = '50kB' } }";
    for cause in [slow, many, uneven] {
        let scenario = |start: &str| {
            format!(
                "duration = '700s'
                 peers = {{ count = 60, start = 'converged' }}
                 workload = {{ start = '{start}', free_rider_share = 1 }}
                 {cause}"
            )
        };
        let found = cautions("kind = 'rosary'", &scenario("100s"));
        let detail = expect(&found, "unsettled", &["copies", "`workload.start`"]);
        let (_, rest) = detail.split_once("went on until ").unwrap();
        let seconds: u32 = rest.split_once("s.").unwrap().0.parse().unwrap();
        let later = scenario(&format!("{}s", seconds + 20));
        assert_eq!(cautions("kind = 'rosary'", &later), [], "{detail}");
    }
}

#[test]
fn publishing_after_measuring_began_is_unsettled() {
    let scenario = format!("{SOUND}\ncontent.publish_at = '200s'\nworkload.start = '100s'");
    let found = cautions("kind = 'pastry'", &scenario);
    expect(&found, "unsettled", &["nothing was published before 200s"]);
}

#[test]
fn answers_that_come_after_the_search_gave_up_name_the_timeout_that_was_too_short() {
    let far = format!("{SOUND}\nunderlay.transit.delay = '700ms'\nworkload.start = '250s'");
    for overlay in ["kind = 'gnutella'", "kind = 'rosary'\npush = 'home'"] {
        let found = cautions(overlay, &far);
        expect(&found, "late-answers", &["Raise `search_timeout` from 2s"]);
        let patient = cautions(
            &format!("{overlay}\nsearch_timeout = '10s'"),
            &format!("{far}\nworkload.timeout = '30s'"),
        );
        assert!(!names(&patient).contains(&"late-answers"), "{patient:?}");
    }
    let hasty = format!("{SOUND}\nworkload.timeout = '100ms'\nworkload.kind = 'lookups'");
    let found = cautions("kind = 'pastry'", &hasty);
    for name in ["late-answers", "timeouts"] {
        expect(&found, name, &["Raise `workload.timeout` from 100ms"]);
    }
}

#[test]
fn downloads_that_stall_behind_a_slow_uplink_are_named_but_those_from_crashed_holders_are_not() {
    let scenario = format!("{SOUND}\ncontent.size = '200kB'\nworkload.start = '250s'");
    let slow = "peers.class = [{ name = 'slow', up = '64kbps', queue = 1000 }]";
    let found = cautions("kind = 'pastry'", &format!("{scenario}\n{slow}"));
    expect(&found, "stalled-downloads", &["`queue`"]);
    let churn = "churn = { uptime = { dist = 'exponential', mean = '2min' }, downtime = '1min' }";
    let found = cautions("kind = 'gnutella'", &format!("{scenario}\n{churn}"));
    assert!(!names(&found).contains(&"stalled-downloads"), "{found:?}");
}

#[test]
fn timeouts_that_no_answer_follows_do_not_ask_for_more_patience() {
    let scenario =
        "duration = '200s'\npeers.count = 100\ncontent.copies = 0\ncontent.origin_fallback = false";
    let found = trial("waits", &format!("{scenario}\nworkload.stop = '180s'")).cautions();
    assert_eq!(names(&found), ["timeouts"]);
    expect(&found, "timeouts", &["may not help"]);
}

#[test]
fn too_few_requests_or_none_are_named() {
    let rare = format!("{SOUND}\nworkload.interval = '1h'");
    expect(
        &cautions("kind = 'pastry'", &rare),
        "few-requests",
        &["`workload.interval`"],
    );
    let none = cautions("kind = 'pastry'", "duration = '100s'\npeers.count = 5");
    assert_eq!(names(&none), ["few-requests"]);
    expect(&none, "few-requests", &["begin at 300s", "end at 100s"]);
}

#[test]
fn a_link_is_saturated_by_upkeep_or_by_requests() {
    let slow = "duration = '130s'
        peers = { count = 10, start = 'converged' }
        underlay.access.bandwidth = '64kbps'
        content.objects = 10";
    let lookups = format!("{slow}\nworkload = {{ kind = 'lookups', interval = '2s' }}");
    let busy = cautions("kind = 'chord'\nstabilize = '50ms'", &lookups);
    expect(&busy, "upkeep-saturates", &["`underlay.access.bandwidth`"]);
    assert_eq!(cautions("kind = 'chord'", &lookups), []);

    let found = cautions(
        "kind = 'pastry'",
        &format!("{slow}\nworkload.interval = '2s'"),
    );
    expect(&found, "overloaded", &["`workload.interval`"]);
    expect(&found, "unfinished", &["`workload.stop`"]);
}

#[test]
fn peers_that_cannot_keep_up_with_their_messages_are_named() {
    let with = |processing: &str| {
        let scenario = format!(
            "duration = '200s'
            peers = {{ count = 10, start = 'converged', processing = '{processing}' }}
            workload = {{ kind = 'lookups', interval = '1s' }}"
        );
        cautions("kind = 'chord'", &scenario)
    };
    expect(&with("500ms"), "busy-peers", &["`processing`"]);
    assert_eq!(with("5ms"), []);
}

#[test]
fn stores_that_fill_make_the_results_drift_and_then_local() {
    let scenario = "duration = '600s'
        peers = { count = 20, start = 'converged' }
        content = { objects = 20, size = '1kB' }
        workload = { interval = '5s', free_rider_share = 0 }";
    let found = cautions("kind = 'pastry'", scenario);
    assert_eq!(
        names(&found),
        ["drifting", "stores-filling", "mostly-local"]
    );
}

#[test]
fn a_low_hit_ratio_that_kept_downloads_will_raise_is_named() {
    let scenario = "duration = '500s'\npeers.count = 100\ncontent = { objects = 200, copies = 0 }";
    expect(
        &cautions("kind = 'pastry'", scenario),
        "stores-filling",
        &["hit ratio of 0.0"],
    );
}

#[test]
fn upkeep_that_is_still_falling_is_drifting() {
    let scenario = "duration = '200s'
        peers = { count = 60, join_window = '100s' }
        content.publish_at = '5s'
        workload = { start = '105s', interval = '20s' }";
    let found = cautions("kind = 'rosary'", scenario);
    expect(&found, "drifting", &["`upkeep_bytes_per_peer_s`"]);
}

#[test]
fn groups_that_gather_copies_on_demand_are_drifting() {
    let scenario =
        "duration = '700s'\npeers.count = 100\ncontent = { objects = 200, size = '1kB' }";
    expect(
        &cautions("kind = 'rosary'\npush = 'home'", scenario),
        "drifting",
        &["`warmup`"],
    );
}

#[test]
fn groups_that_are_too_small_or_too_few_name_the_radius() {
    let far = format!("{SOUND}\nunderlay.access.delay = '6ms'");
    let mirror = cautions("kind = 'rosary'\ngroup_rtt = '20ms'", &far);
    expect(
        &mirror,
        "small-groups",
        &["60 peers are in 60 groups", "`group_rtt` from 20ms"],
    );
    assert_eq!(cautions("kind = 'rosary'", &far), []);
    assert_eq!(
        names(&cautions("kind = 'rosary'\ngroup_rtt = '1s'", SOUND)),
        ["one-group"]
    );
}

#[test]
fn an_outside_overlay_raises_its_own() {
    let found = trial("guesses", "duration = '20s'\npeers.count = 7").cautions();
    expect(&found, "guessing", &["7 peers guess"]);
}

#[test]
fn stores_that_take_nothing_are_named_and_are_not_filling() {
    let scenario = "duration = '400s'
        peers = { count = 40, join_window = '20s', storage = '10kB' }
        content.objects = 20";
    let found = cautions("kind = 'gnutella'", scenario);
    assert!(!names(&found).contains(&"stores-filling"), "{found:?}");
    expect(&found, "unsettled", &["`storage`"]);
}
