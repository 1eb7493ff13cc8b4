//! The failure test for the overlays that serve broadcast.

use overlaysim::testing::Chaos;
use overlaysim::units::Time;

fn chaos(variants: &[&str]) -> Chaos {
    let calm = Time::from_secs(300);
    Chaos::new(variants.iter().copied()).calm(calm).bounded()
}

const FLOODSUB: [&str; 2] = ["kind = 'floodsub'", "kind = 'floodsub'\ndials = 4"];
const GOSSIPSUB: [&str; 3] = [
    "kind = 'gossipsub'",
    "kind = 'gossipsub'\ndials = 4\nflood_publish = false",
    "kind = 'gossipsub'\nd = 3\nd_low = 2\nd_high = 5\nd_out = 1\nidontwant = false",
];

#[test]
fn broadcasts_survive_chaos() {
    chaos(&FLOODSUB).check(0..2);
    chaos(&GOSSIPSUB).check(0..3);
}

#[test]
#[should_panic(expected = "reached peer")]
fn the_failure_test_notices_messages_that_do_not_spread() {
    chaos(&["kind = 'gossipsub'\ndials = 4\nwithhold_share = 1.0"]).check(0..1);
}

#[test]
#[ignore = "long"]
fn floodsub_survives_a_thousand_seeds() {
    chaos(&FLOODSUB).check(0..1_000);
}

#[test]
#[ignore = "long"]
fn gossipsub_survives_a_thousand_seeds() {
    chaos(&GOSSIPSUB).check(0..1_000);
}
