//! Classes of peers: who is in them, what their links carry, and who leads an overlay.

use std::collections::BTreeSet;

use overlaysim::protocols::PeerId;
use overlaysim::protocols::gnutella::GnutellaAgent;
use overlaysim::protocols::pastry::PastryAgent;
use overlaysim::protocols::rosary::RosaryAgent;
use overlaysim::testing::Trial;
use overlaysim::units::Time;

/// Capability follows the upload rate, which tells the tests who is in which class.
fn trial(overlay: &str, peers: &str, classes: &str, rest: &str) -> Trial {
    Trial::new(&format!(
        "overlay = [{{ {overlay} }}]
         peers = {{ {peers}, capability = 'upload', class = [{classes}] }}
         {rest}"
    ))
}

const HOME_AND_FIBRE: &str = "{ name = 'home', up = '10Mbps', down = '50Mbps' },
    { name = 'fibre', share = 0.2, bandwidth = '1Gbps' }";
const IDLE: &str = "content.copies = 0\nworkload.start = '999s'";

fn converged_pastry(count: u32, classes: &str, rest: &str) -> Trial {
    let peers = format!("count = {count}, start = 'converged'");
    let mut trial = trial("kind = 'pastry'", &peers, classes, rest);
    trial.run_until(Time::SECOND);
    trial
}

fn rosary_groups(trial: &Trial) -> usize {
    let members = trial.members::<RosaryAgent>();
    members
        .iter()
        .filter(|member| member.agent.is_root())
        .count()
}

fn capabilities(trial: &Trial) -> Vec<(f64, f64)> {
    let members = trial.members::<PastryAgent>();
    let setups = members.iter().map(|member| member.setup);
    setups
        .map(|setup| (setup.capability, setup.capability_rank))
        .collect()
}

#[test]
fn shares_are_exact_and_owe_nothing_to_join_order_or_place() {
    let trial = converged_pastry(600, HOME_AND_FIBRE, IDLE);
    let all = capabilities(&trial);
    let fibre: Vec<u32> = (0..600)
        .filter(|&peer| all[peer as usize].0 == 100.0)
        .collect();
    assert_eq!(fibre.len(), 120);
    assert_eq!(
        all.iter()
            .filter(|(capability, _)| *capability == 1.0)
            .count(),
        480
    );
    // 60 are expected, with a standard deviation of 5.
    let early = fibre.iter().filter(|&&peer| peer < 300).count();
    assert!((45..=75).contains(&early), "{early}");
    let stubs = fibre.iter().map(|&peer| trial.stub_domain(PeerId(peer)));
    assert_eq!(stubs.collect::<BTreeSet<_>>().len(), 12);

    let unclassed = converged_pastry(600, "", IDLE);
    for peer in (1..600).map(PeerId) {
        let round_trip = |trial: &Trial| trial.round_trip(PeerId(0), peer);
        assert_eq!(round_trip(&trial), round_trip(&unclassed));
    }
}

#[test]
fn a_drawn_upload_rate_has_the_capability_and_rank_of_its_law() {
    let class = "{ name = 'all', up = { dist = 'uniform', min = '1Mbps', max = '9Mbps' } }";
    let all = capabilities(&converged_pastry(100, class, IDLE));
    for &(capability, rank) in &all {
        let mbps = 5.0 * capability;
        assert!((rank - (mbps - 1.0) / 8.0).abs() < 0.02, "{mbps}: {rank}");
    }
    assert!(all.iter().any(|peer| peer.1 < 0.1) && all.iter().any(|peer| peer.1 > 0.9));
}

#[test]
fn ultrapeers_and_roots_are_the_peers_with_the_fastest_uploads() {
    let peers = "count = 150, join_window = '60s'";
    let fibre = BTreeSet::from_iter(
        (0..)
            .zip(capabilities(&converged_pastry(150, HOME_AND_FIBRE, IDLE)))
            .filter(|(_, (capability, _))| *capability > 1.0)
            .map(|(peer, _)| PeerId(peer)),
    );
    let mut gnutella = trial(
        "kind = 'gnutella', ultrapeers = 0.2",
        peers,
        HOME_AND_FIBRE,
        IDLE,
    );
    let members = gnutella
        .run_until(Time::from_secs(70))
        .members::<GnutellaAgent>();
    // The first peer finds no ultrapeer, and has to be one.
    let ultrapeers = members.iter().filter(|member| !member.agent.is_leaf());
    assert_eq!(
        BTreeSet::from_iter(ultrapeers.map(|member| member.setup.address)),
        &fibre | &BTreeSet::from([PeerId(0)])
    );

    let mut rosary = trial("kind = 'rosary'", peers, HOME_AND_FIBRE, IDLE);
    let members = rosary
        .run_until(Time::from_secs(120))
        .members::<RosaryAgent>();
    let group = |&peer: &PeerId| members.get(peer).unwrap().agent.group();
    let with_fibre = BTreeSet::from_iter(fibre.iter().map(group));
    let roots = fibre
        .iter()
        .filter(|&&peer| members.get(peer).unwrap().agent.is_root());
    assert!(with_fibre.len() >= 9);
    assert_eq!(BTreeSet::from_iter(roots.map(group)), with_fibre);
}

#[test]
fn a_large_download_runs_at_the_lesser_of_the_holders_upload_and_the_askers_download() {
    const RATES: [[f64; 2]; 3] = [[2.0, 20.0], [5.0, 8.0], [40.0, 50.0]];
    let class = |[up, down]: [f64; 2]| {
        format!("{{ name = 'up {up}', share = 0.333, up = '{up}Mbps', down = '{down}Mbps' }}")
    };
    let rest = "duration = '1h'
        underlay = { kind = 'plane', diameter = '20ms' }
        content = { objects = 12, size = '20MB', origin_fallback = false }
        workload = { start = '1h', free_rider_share = 1.0 }";
    let mut trial = converged_pastry(6, &RATES.map(class).join(","), rest);
    let all = capabilities(&trial);
    let rates = |peer: u32| {
        let up = 5.0 * all[peer as usize].0;
        *RATES.iter().find(|rates| rates[0] == up).unwrap()
    };
    trial.run_until(Time::from_secs(600));
    let mut limits = BTreeSet::new();
    for (asker, object) in (0..6).cycle().zip(0..12) {
        let row = trial.fetch(PeerId(asker), object);
        let Some(holder) = row.holder.filter(|&holder| holder != asker) else {
            continue;
        };
        let limit = rates(holder)[0].min(rates(asker)[1]);
        let share = 160.0 / row.download.unwrap().secs_f64() / limit;
        println!("{:?} to {:?}: {share:.3}", rates(holder), rates(asker));
        assert!((0.8..=1.0).contains(&share), "{share} of {limit} Mbit/s");
        limits.insert(limit as u32);
    }
    assert!(
        limits.contains(&2) && (limits.contains(&8) || limits.contains(&20)),
        "{limits:?}"
    );
}

#[test]
fn a_class_has_its_own_store_or_else_that_of_all_peers() {
    let classes =
        "{ name = 'small', share = 0.5, up = '5Mbps', storage = '20kB' }, { name = 'usual' }";
    let peers = "count = 8, start = 'converged', storage = '50kB'";
    let rest = "duration = '60s'
        content = { objects = 40, size = '10kB', copies = 0 }
        workload = { start = '0s', interval = '1s', free_rider_share = 0 }";
    let mut trial = trial("kind = 'pastry'", peers, classes, rest);
    for member in trial.run_to_end().members::<PastryAgent>().iter() {
        let expected = if member.setup.capability < 1.0 {
            20_000
        } else {
            50_000
        };
        assert_eq!(member.store.bytes(), expected);
    }
}

#[test]
fn a_lookup_waits_for_the_processing_of_the_peers_that_it_passes() {
    let lookup = |processing: &str| {
        let classes = format!(
            "{{ name = 'slow', share = 0.5, up = '5Mbps', {processing} }}, {{ name = 'quick' }}"
        );
        let mut trial = converged_pastry(
            2,
            &classes,
            "workload = { kind = 'lookups', start = '999s' }",
        );
        let slow = usize::from(capabilities(&trial)[1].0 < 1.0) as u32;
        let key = trial
            .members::<PastryAgent>()
            .get(PeerId(slow))
            .unwrap()
            .setup
            .id;
        trial.look_up(PeerId(1 - slow), key).response.unwrap()
    };
    assert_eq!(
        lookup("processing = '30ms'") - lookup("loss = 0"),
        Time::from_millis(30)
    );
}

#[test]
fn a_peer_behind_nat_is_not_reached_by_one_that_it_has_not_sent_to() {
    let answered = |reachable: bool| {
        let class = format!("{{ name = 'all', reachable = {reachable} }}");
        let mut trial = converged_pastry(
            60,
            &class,
            "workload = { kind = 'lookups', start = '999s' }",
        );
        let key = trial
            .members::<PastryAgent>()
            .get(PeerId(1))
            .unwrap()
            .setup
            .id;
        let row = trial.look_up(PeerId(0), key);
        row.holder == Some(1) && row.response < Some(Time::from_millis(500))
    };
    assert!(answered(true) && !answered(false));
}

#[test]
fn rosarys_radius_allows_for_jitter_and_processing() {
    // There are 12 stub domains. Queues at busy peers split some, but 34 groups would be a mirror.
    for (classes, rest, most) in [
        ("{ name = 'all', processing = '15ms' }", "", 33),
        (
            "{ name = 'all', jitter = '6ms' }",
            "underlay.stub.jitter = '2ms'",
            14,
        ),
    ] {
        for start in ["join_window = '60s'", "start = 'converged'"] {
            let (peers, rest) = (format!("count = 100, {start}"), format!("{IDLE}\n{rest}"));
            let mut trial = trial("kind = 'rosary'", &peers, classes, &rest);
            let groups = rosary_groups(trial.run_until(Time::from_secs(90)));
            assert!(
                (12..=most).contains(&groups),
                "{classes}, {start}: {groups}"
            );
        }
    }
}

#[test]
fn a_few_very_slow_peers_do_not_put_the_others_into_one_of_rosarys_groups() {
    let classes = "{ name = 'modem', share = 0.02, up = '500bps' }, { name = 'usual' }";
    let rest = format!("{IDLE}\nunderlay.kind = 'plane'");
    let mut trial = trial(
        "kind = 'rosary'",
        "count = 100, join_window = '60s'",
        classes,
        &rest,
    );
    let groups = rosary_groups(trial.run_until(Time::from_secs(90)));
    assert!(
        (6..=20).contains(&groups),
        "{groups}, where the root of 100 is meant"
    );
}
