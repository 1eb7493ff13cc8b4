//! What IDONTWANT saved in Vac's study of nim-libp2p (Vac Research Blog, 28 October 2024).

use crate::reproduce::Experiment;
use crate::reproduce::claim::{Claim, Published, RELATIVE};
use crate::reproduce::findings::Findings;
use crate::reproduce::results::{Results, gain};

const SIZE: &str = "workload.broadcast.size";
/// The middle of the savings that were published for several heartbeats.
const PUBLISHED: [(&str, f64); 2] = [("500kB", -0.195), ("1MB", -0.16)];

const SCENARIO: &str = r#"# Vac's script is not public. Dials and delays are those of its predecessor.
duration = "100s"
warmup = "37s"             # two messages warm the connections
replications = 2

[underlay]
kind = "sites"
delays = [
    ["90ms", "112ms", "94ms", "76ms", "58ms"],
    ["112ms", "72ms", "94ms", "76ms", "58ms"],
    ["94ms", "94ms", "54ms", "76ms", "58ms"],
    ["76ms", "76ms", "76ms", "40ms", "58ms"],
    ["58ms", "58ms", "58ms", "58ms", "40ms"],
]
access = { delay = "0ms", queue = 100000 }

[tcp]
sack = true
restart_after_idle = false

[peers]
count = 2000
start = "converged"
class = [{ name = "all", bandwidth = { dist = "uniform", min = "50Mbps", max = "150Mbps" } }]

[workload]
kind = "broadcast"
start = "30s"
broadcast = { gap = "4s", count = 12 }

[[overlay]]
name = "without"
kind = "gossipsub"
dials = 7
d = 8
d_low = 6
gossip_factor = 0.05
flood_publish = false
idontwant = false

[[overlay]]
name = "with"
kind = "gossipsub"
dials = 7
d = 8
d_low = 6
gossip_factor = 0.05
flood_publish = false

[sweep]
"workload.broadcast.size" = ["500kB", "1MB"]
"#;

pub(super) fn experiment() -> Experiment {
    Experiment::new("idontwant", SCENARIO).quick(&["peers.count=20", "workload.broadcast.count=3"])
}

pub(super) fn assess(results: &Results, findings: &mut Findings) {
    for (size, saving) in PUBLISHED {
        let group = |overlay| results.group("idontwant", overlay, &[(SIZE, size)]);
        let (with, without) = (group("with"), group("without"));
        for (what, metric, published) in [
            (
                "traffic with IDONTWANT",
                "sent_over_needed",
                Published::Change(saving),
            ),
            (
                "time to reach 99% with IDONTWANT",
                "reach99_median_s",
                Published::ALIKE,
            ),
        ] {
            let ours = gain(&with, &without, metric);
            findings
                .claim(Claim::new(format!("Vac, {size}"), what, published, ours).unit(RELATIVE));
        }
    }
}
