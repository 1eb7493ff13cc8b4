//! The delays that Waku measured on nwaku 0.21 (waku-org/research, `rln-delay-simulations`).

use overlaysim_input::InputError;
use overlaysim_plots::quantity;
use overlaysim_traces::Estimate;

use super::first_delay;
use crate::reproduce::Experiment;
use crate::reproduce::claim::{Claim, Published};
use crate::reproduce::findings::Findings;
use crate::reproduce::results::Results;

const SIZE: &str = "workload.broadcast.size";
/// Waku's delays begin with the making of a proof, before the message is published.
const PROOF_S: f64 = 0.15;
/// For each size: the first message's mean delay, and the mean and 95th percentile of the other nine.
const PUBLISHED: [(&str, [f64; 3]); 3] = [
    ("10kB", [0.508, 0.508, 0.627]),
    ("100kB", [1.784, 0.829, 1.030]),
    ("500kB", [6.629, 1.769, 2.221]),
];
const QUANTITIES: [&str; 3] = [
    "mean delay of the first message",
    "mean delay",
    "95th percentile of delay",
];

const SCENARIO: &str = r#"duration = "230s"
warmup = "31s"             # the first message is reported apart
replications = 2

[underlay]
kind = "sites"
delays = [["100ms"]]
access = { delay = "0ms", queue = 100000 }

[tcp]
sack = true
restart_after_idle = false

[peers]
count = 1000
start = "converged"
class = [{ name = "all", up = "38Mbps", down = "83Mbps" }]

[workload]
kind = "broadcast"
start = "30s"
# The gap was not published. This one lets each message finish before the next.
broadcast = { gap = "20s", count = 10, validation = "12ms", publishers = 1 }

[[overlay]]
name = "flood-publish"
kind = "gossipsub"
dials = 50
d_low = 4
d_out = 3
idontwant = false

[[overlay]]
name = "mesh-publish"
kind = "gossipsub"
dials = 50
d_low = 4
d_out = 3
idontwant = false
flood_publish = false

[sweep]
"workload.broadcast.size" = ["10kB", "100kB", "500kB"]
"#;

pub(super) fn experiment() -> Experiment {
    Experiment::new("waku", SCENARIO).quick(&["peers.count=20", "workload.broadcast.count=2"])
}

pub(super) fn assess(results: &Results, findings: &mut Findings) -> Result<(), InputError> {
    let mut rows = Vec::new();
    for (size, published) in PUBLISHED {
        let flooded = delays(results, "flood-publish", size)?;
        let meshed = delays(results, "mesh-publish", size)?;
        for (place, what) in QUANTITIES.into_iter().enumerate() {
            let (source, real) = (format!("Waku, {size}"), published[place]);
            findings
                .claim(Claim::new(source, what, Published::Value(real), flooded[place]).unit("s"));
            let values = [Estimate::of(&[real]), flooded[place], meshed[place]];
            let mut row = vec![size.to_owned(), what.to_owned()];
            row.extend(values.map(|value| quantity(value, "s")));
            rows.push(row);
        }
    }
    let header = [
        "size",
        "quantity",
        "Waku",
        "publishing to all neighbours",
        "to the mesh",
    ];
    findings.table(
        "Waku's delays, and whom the publisher sends to",
        &header,
        rows,
    );
    Ok(())
}

fn delays(
    results: &Results,
    overlay: &str,
    size: &str,
) -> Result<[Option<Estimate>; 3], InputError> {
    let group = results.group("waku", overlay, &[(SIZE, size)]);
    let (mean, p95) = (
        group.estimate("delay_mean_s"),
        group.estimate("delay_p95_s"),
    );
    let with_proof = |mut delay: Estimate| {
        delay.mean += PROOF_S;
        delay.ci = delay.ci.map(|(low, high)| (low + PROOF_S, high + PROOF_S));
        delay
    };
    Ok([first_delay(&group)?, mean, p95].map(|delay| delay.map(with_proof)))
}
