//! Six cases that were measured on rust-libp2p 0.57.1, with libp2p-gossipsub 0.50.1, in Shadow 3.3.0.

use overlaysim_input::InputError;
use overlaysim_plots::{Axis, Chart, Figure, Point, Series};

use super::first_delay;
use crate::reproduce::Experiment;
use crate::reproduce::claim::{Claim, Published};
use crate::reproduce::findings::Findings;
use crate::reproduce::results::Results;

/// Each metric, with its heading and unit.
const MEASURES: [(&str, &str, &str); 3] = [
    ("delay_mean_s", "Mean delay", "s"),
    ("delay_p95_s", "95th percentile of delay", "s"),
    ("duplicates_mean", "Duplicates", ""),
];

/// The scenario `gossipsub-block`, changed.
struct Case {
    name: &'static str,
    changes: &'static [&'static str],
    mesh: &'static [&'static str],
    /// The [`MEASURES`] and the first message's mean delay, each the mean of two seeds.
    real: [f64; 4],
}

/// In place of Ethereum's.
const LIBP2P_MESH: &[&str] = &[
    "overlay.gossipsub.d=6",
    "overlay.gossipsub.d_low=5",
    "overlay.gossipsub.heartbeat=1s",
];

const CASES: [Case; 6] = [
    Case {
        name: "small",
        changes: &["workload.broadcast.size=500B"],
        mesh: LIBP2P_MESH,
        real: [0.1492, 0.2170, 4.8596, 0.1392],
    },
    Case {
        name: "block",
        changes: &[],
        mesh: &[],
        real: [0.3436, 0.4620, 4.9756, 0.8367],
    },
    Case {
        name: "block-no-idontwant",
        changes: &["overlay.gossipsub.idontwant=false"],
        mesh: &[],
        real: [0.3479, 0.4700, 6.7892, 0.8286],
    },
    Case {
        name: "slow-upload",
        changes: &[
            "workload.broadcast.size=64KiB",
            "peers.class.home.up=10Mbps",
        ],
        mesh: &[],
        real: [0.5893, 0.7545, 3.9025, 0.7965],
    },
    Case {
        name: "regions",
        changes: &[
            "workload.broadcast.size=96KiB",
            "workload.broadcast.validation=20ms",
            r#"underlay.delays=[["5ms","40ms","100ms"],["40ms","5ms","75ms"],["100ms","75ms","5ms"]]"#,
            "peers.class.fast.share=0.2",
        ],
        mesh: &[],
        real: [0.2273, 0.3265, 4.0628, 0.4205],
    },
    Case {
        name: "flood-publish",
        changes: &[
            "workload.broadcast.size=10kB",
            "workload.broadcast.validation=12ms",
            r#"underlay.delays=[["100ms"]]"#,
            "peers.class.home.up=25Mbps",
            "overlay.gossipsub.dials=15",
            "overlay.gossipsub.flood_publish=true",
        ],
        mesh: LIBP2P_MESH,
        real: [0.2742, 0.3745, 5.0329, 0.2783],
    },
];

impl Case {
    fn experiment(&self) -> Experiment {
        Experiment::built_in(self.name, "gossipsub-block")
            .set(self.changes)
            .set(self.mesh)
            .set(&["replications=5"])
            .quick(&[
                "replications=2",
                "peers.count=25",
                "workload.broadcast.count=6",
            ])
    }
}

pub(super) fn experiments() -> Vec<Experiment> {
    CASES.iter().map(Case::experiment).collect()
}

pub(super) fn assess(results: &Results, findings: &mut Findings) -> Result<(), InputError> {
    let group = |case: &Case| results.group(case.name, "gossipsub", &[]);
    for case in &CASES {
        let (source, group) = (format!("rust-libp2p, {}", case.name), group(case));
        for ((metric, heading, unit), real) in MEASURES.into_iter().zip(case.real) {
            let (real, ours) = (Published::Value(real), group.estimate(metric));
            findings.claim(Claim::new(&source, heading.to_lowercase(), real, ours).unit(unit));
        }
        let (real, ours) = (Published::Value(case.real[3]), first_delay(&group)?);
        findings.claim(Claim::new(source, "mean delay of the first message", real, ours).unit("s"));
    }
    let chart = |(place, (metric, heading, unit)): (usize, (&str, &str, &str))| {
        let cases = || CASES.iter().enumerate().map(|(x, case)| (x as f64, case));
        let real = cases().map(|(x, case)| Point::new(x, case.real[place]));
        let ours = cases().map(|(x, case)| Point::estimated(x, group(case).estimate(metric)));
        let names = CASES.iter().map(|case| case.name.to_owned()).collect();
        let series = [
            Series::bars("rust-libp2p", real),
            Series::bars("ours", ours),
        ];
        let y = Axis::new(heading).unit(unit).including(0.0);
        Chart::new(Axis::categories("Case", names), y, series)
    };
    let charts = MEASURES.into_iter().enumerate().map(chart).collect();
    let figure = Figure::grid(charts, 1).note("Bars: 95% intervals.");
    findings.figure(
        "beside_libp2p",
        "The last ten of 14 messages among 200 peers.",
        &figure,
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use overlaysim_protocols::Registry;

    use super::*;
    use crate::reproduce::Scale;
    use crate::study::{self, Options};

    #[test]
    fn delay_and_duplicates_are_within_15_percent_of_the_real_implementation() {
        let registry = Registry::default();
        for case in &CASES {
            let experiment = case.experiment().set(&["replications=1"]);
            let plan = experiment.plan(Scale::Full, &registry).unwrap();
            let dir = tempfile::tempdir().unwrap();
            let options = Options {
                quiet: true,
                plots: false,
                ..Options::default()
            };
            let study = study::conduct(&plan, dir.path(), &options, &registry)
                .unwrap()
                .study;
            let metrics = &study.runs()[0].metrics;
            assert_eq!(metrics.get("delivery_ratio"), Some(1.0), "{}", case.name);
            for ((metric, ..), real) in MEASURES.into_iter().zip(case.real) {
                let ours = metrics.get(metric).unwrap();
                assert!(
                    (ours / real - 1.0).abs() <= 0.15,
                    "{}: {metric} {ours}",
                    case.name
                );
            }
        }
    }
}
