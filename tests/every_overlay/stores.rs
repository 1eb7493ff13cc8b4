//! Content that does not fit its stores.

use overlaysim::protocols::PeerId;
use overlaysim::testing::Trial;
use overlaysim::traces::Via;
use overlaysim::units::Time;

const OVERLAYS: [&str; 6] = [
    "kind = 'pastry'",
    "kind = 'pastry'\ncache = true",
    "kind = 'chord'\nstabilize = '30s'",
    "kind = 'kademlia'",
    "kind = 'gnutella'",
    "kind = 'gnutella'\nultrapeers = 0.2",
];

/// Thirty peers, and 100 objects of 1 kB. Every user shares.
fn start(overlay: &str, settings: &str) -> Trial {
    Trial::new(&format!(
        "duration = '600s'\npeers.count = 30\npeers.join_window = '20s'\n\
         content.objects = 100\ncontent.size = '1kB'\ncontent.publish_at = '60s'\n\
         workload.free_rider_share = 0.0\n{settings}\n[[overlay]]\n{overlay}"
    ))
}

/// The messages from 400 s on, and those among them that carry content.
fn late_traffic(trial: &mut Trial) -> (u64, u64) {
    let counts = |trial: &Trial| {
        let copies = trial.messages().get("content-data").map(|data| data.sent);
        (trial.totals().messages, copies.unwrap_or(0))
    };
    let early = counts(trial.run_until(Time::from_secs(400)));
    let late = counts(trial.run_to_end());
    (late.0 - early.0, late.1 - early.1)
}

#[test]
fn repair_comes_to_rest_where_a_third_of_the_copies_fit() {
    for overlay in OVERLAYS {
        let settings = "workload.interval = '1000h'\ncontent.copies = 3
            fault = [{ at = '150s', fraction = 0.3, until = '200s' }]";
        let (boundless, _) = late_traffic(&mut start(overlay, settings));
        let mut trial = start(overlay, &format!("{settings}\npeers.storage = '3kB'"));
        let (messages, copies) = late_traffic(&mut trial);
        println!("{overlay:?}: {messages} messages, and {boundless} without a bound");
        assert!(messages < boundless * 3 / 2, "{overlay}");
        assert_eq!(copies, 0, "{overlay}");
        trial.check().unwrap();
        let cautions = trial.cautions();
        assert!(
            cautions.iter().any(|c| c.name == "full-stores"),
            "{overlay}"
        );
    }
}

/// With a fifth of the peers full, all of an object's four holders are so once in 1,800 times. Pastry
/// asks only two of them, and so misses once in 30. Left to the owner, one request in five would.
#[test]
fn the_other_holders_take_what_an_owner_has_no_room_for() {
    for overlay in OVERLAYS {
        let settings = "content.copies = 4\nworkload.start = '500s'\nworkload.interval = '10s'
            peers.class = [{ name = 'full', share = 0.2, storage = '500B' }, { name = 'rest' }]";
        let mut trial = start(overlay, settings);
        let rows = trial.run_to_end().ended_since(Time::ZERO);
        let misses = rows
            .iter()
            .filter(|row| row.via == Some(Via::Origin))
            .count();
        println!("{overlay:?}: {misses} of {} from the origin", rows.len());
        let one_in = if overlay.contains("pastry") { 15 } else { 50 };
        assert!(misses * one_in < rows.len(), "{overlay}");
    }
}

/// Three in ten of the objects fit, and nothing tells an overlay which will be asked for. So of the
/// 25 most popular about 7 are held, and over 16 less than once in 100,000 times.
#[test]
fn scarce_room_does_not_go_to_the_popular_objects() {
    for overlay in ["kind = 'pastry'", "kind = 'kademlia'", "kind = 'gnutella'"] {
        let mut trial = start(
            overlay,
            "workload.interval = '1000h'\npeers.storage = '1kB'",
        );
        trial.run_until(Time::from_secs(300));
        let rows = Vec::from_iter((0..25).map(|object| trial.fetch(PeerId(0), object)));
        assert!(rows.iter().map(|row| row.object).eq((0..25).map(Some)));
        let held = rows.iter().filter(|row| row.via != Some(Via::Origin));
        assert!((1..=16).contains(&held.count()), "{overlay}");
    }
}
