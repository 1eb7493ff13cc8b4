//! The links, stores and TCP of a [`Chaos`](super::Chaos) scenario, as TOML.

use overlaysim_units::random::Stream;
use rand::RngExt;
use rand::seq::IndexedRandom;

/// A comment that stands before these tables, which are a scenario's last.
const HEADING: &str = "\n# Equipment\n";

/// Half of the seeds get a `[tcp]` table, and half get two classes of peers. Those of the first
/// class may be behind NAT if the overlay `handles_nat`.
pub fn tables(random: &mut Stream, handles_nat: bool) -> String {
    let mut text = HEADING.to_owned();
    if random.random() {
        text += &tcp(random);
    }
    if random.random() {
        let rest = class(random, "rest");
        text += &class(random, "some");
        text += &format!("share = 0.{}\n", random.random_range(1..=4));
        if handles_nat && random.random() {
            text += "reachable = false\n";
        }
        text += &rest;
    }
    text
}

fn one_of(random: &mut Stream, values: &[&'static str]) -> &'static str {
    values.choose(random).expect("there is a choice")
}

fn tcp(random: &mut Stream) -> String {
    format!(
        "\n[tcp]\nsack = {}\ncongestion = \"{}\"\ndelayed_ack = \"{}\"\nrestart_after_idle = {}\n",
        random.random::<bool>(),
        one_of(random, &["newreno", "cubic"]),
        one_of(random, &["0s", "40ms", "200ms"]),
        random.random::<bool>(),
    )
}

/// A bounded store holds from none to half of the objects.
fn class(random: &mut Stream, name: &str) -> String {
    let mut text = format!("\n[[peers.class]]\nname = \"{name}\"\n");
    let keys: [(&str, &[&str]); 6] = [
        ("up", &["500kbps", "2Mbps", "100Mbps"]),
        ("down", &["2Mbps", "20Mbps", "1Gbps"]),
        ("queue", &["50kB", "500ms"]),
        ("discipline", &["drop-tail", "codel"]),
        ("jitter", &["0s", "2ms", "20ms"]),
        ("processing", &["0s", "100us", "2ms"]),
    ];
    for (key, values) in keys {
        text += &format!("{key} = \"{}\"\n", one_of(random, values));
    }
    if random.random() {
        text += &format!(
            "storage = \"{}\"\neviction = \"{}\"\n",
            one_of(random, &["4kB", "5kB", "15kB", "50kB"]),
            one_of(random, &["lru", "lfu", "fifo"]),
        );
    }
    text
}
