//! Adaptive proximity route selection against server selection and plain Chord.
//!
//! Verdicts come from the paper's own procedure. Its cost grows with the square of the size, so the
//! curves against size come from our variant, which starts converged and with informed estimates.

mod times;

use overlaysim_input::InputError;
use overlaysim_plots::{Axis, Chart, Figure, Point, Series, quantity};

use super::PEERS;
use crate::reproduce::claim::{Claim, Published, RELATIVE, percent};
use crate::reproduce::results::Results;
use crate::reproduce::{Experiment, Findings, Paper};
use times::{Lookups, Sample, change, of_overlay};

const CONTROLS: &str = "ring-controls";
const PROCEDURE: &str = include_str!("procedure.toml");
const ROUTES: [&str; 3] = ["greedy", "server-selection", "aprs"];
/// Our variants of the last two, in the paper's procedure.
const VARIANTS: [&str; 2] = ["selection-recursive", "aprs-local"];

/// 3,400 routers, with the paper's edge probability, and delays that go by length.
const TRANSIT_STUB: [&str; 12] = [
    "underlay.kind=\"transit-stub\"",
    "underlay.transit_domains=4",
    "underlay.transit_routers=10",
    "underlay.stubs_per_transit=6",
    "underlay.stub_routers=14",
    "underlay.delay_per_length=\"100us\"",
    "underlay.edges.top.method=\"exponential\"",
    "underlay.edges.top.alpha=1.0",
    "underlay.edges.transit.method=\"exponential\"",
    "underlay.edges.transit.alpha=1.0",
    "underlay.edges.stub.method=\"exponential\"",
    "underlay.edges.stub.alpha=1.0",
];

/// One of the paper's figures, by the name of our file of it.
#[derive(Clone, Copy)]
struct PaperFigure(&'static str);

impl PaperFigure {
    /// Its name as the source of a claim.
    fn source(self) -> String {
        self.0.replace('_', " ")
    }
}

/// One of the paper's two underlays, with what it reports there.
struct Setting {
    /// The experiment with our variant at several sizes.
    experiment: &'static str,
    /// The experiment that follows the paper.
    procedure: &'static str,
    time_figure: PaperFigure,
    hop_delay_figure: PaperFigure,
    learning_figure: PaperFigure,
    /// APRS's relative change in lookup time.
    against_greedy: f64,
    against_selection: f64,
    /// The lookups per peer after which lookup time settles, at the paper's largest size.
    settled_after: f64,
}

const SETTINGS: [Setting; 2] = [
    Setting {
        experiment: "ring",
        procedure: "ring-procedure",
        time_figure: PaperFigure("figure_3"),
        hop_delay_figure: PaperFigure("figure_4"),
        learning_figure: PaperFigure("figure_7"),
        against_greedy: -0.30,
        against_selection: -0.20,
        settled_after: 21.0,
    },
    Setting {
        experiment: "transit-stub",
        procedure: "transit-stub-procedure",
        time_figure: PaperFigure("figure_5"),
        hop_delay_figure: PaperFigure("figure_6"),
        learning_figure: PaperFigure("figure_8"),
        against_greedy: -0.33,
        against_selection: -0.22,
        settled_after: 22.0,
    },
];

pub(super) fn paper() -> Paper {
    let experiment = |name, scenario, sizes: &str, quick_sizes: &str| {
        let sweep = |sizes| format!("sweep.{PEERS}=[{sizes}]");
        let quick = [
            "duration=\"105s\"",
            "workload.stop=\"100s\"",
            &sweep(quick_sizes),
        ];
        let experiment = Experiment::built_in(name, scenario);
        experiment.set(&[&sweep(sizes)]).quick(&quick)
    };
    let small = [
        "replications=2",
        "underlay.transit_routers=2",
        "underlay.stub_routers=4",
    ];
    let procedure = |name| {
        let quick = [
            "peers.count=100",
            "workload.start='1400s'",
            "workload.stop='1600s'",
            "duration='1605s'",
        ];
        Experiment::new(name, PROCEDURE).quick(&quick)
    };
    let [ring, graph] = SETTINGS.map(|setting| setting.experiment);
    Paper {
        name: "aprs",
        title: "Adaptive proximity route selection in Chord (Song, Han and Park, 2006)",
        experiments: vec![
            procedure(SETTINGS[0].procedure),
            procedure(SETTINGS[1].procedure)
                .set(&TRANSIT_STUB)
                .set(&["replications=3"])
                .quick(&small),
            experiment(
                ring,
                "chord-routes",
                "1000, 2000, 3000, 4000, 5000",
                "100, 200",
            ),
            experiment(CONTROLS, "chord-learning", "1000", "200"),
            experiment(graph, "chord-routes", "1000, 2200, 3400", "100, 200")
                .set(&TRANSIT_STUB)
                // Drawn networks differ far more than rings do.
                .set(&["replications=5"])
                .quick(&small),
        ],
        assess,
    }
}

fn assess(results: &Results) -> Result<Findings, InputError> {
    let mut findings = Findings::default();
    for setting in &SETTINGS {
        let procedure = Sample::read_all(results, setting.procedure)?;
        let names = ROUTES.iter().chain(&VARIANTS);
        let in_order: Vec<_> = names
            .flat_map(|name| of_overlay(&procedure, name))
            .collect();
        setting.claim_gains(&mut findings, &procedure);
        setting.tabulate_learning(&mut findings, &in_order);
        setting.draw_learning(&mut findings, &in_order);
        let sizes = Sample::read_all(results, setting.experiment)?;
        setting.tabulate_sizes(&mut findings, &sizes);
        setting.draw_sizes(&mut findings, &sizes);
    }
    let procedure = Sample::read_all(results, SETTINGS[0].procedure)?;
    let controls = Sample::read_all(results, CONTROLS)?;
    claim_analysis(&mut findings, &of_overlay(&procedure, ROUTES[0]));
    claim_analysis(&mut findings, &of_overlay(&controls, "fingers-only"));
    tabulate_controls(&mut findings, &controls);
    Ok(findings)
}

/// The paper's check of its simulator. The delay of a hop is taken from the underlay, since that
/// of the lookups themselves would cancel out.
fn claim_analysis(findings: &mut Findings, samples: &[&Sample]) {
    for sample in samples {
        let what = format!(
            "ring: lookup time of {} over mean delay x log2(N) / 2",
            sample.overlay
        );
        let ratio = sample.estimate(|l| l.time / (l.peer_delay * sample.peers.log2() / 2.0));
        findings.claim(Claim::new(
            "section 5.2.1",
            what,
            Published::Value(1.0),
            ratio,
        ));
    }
}

fn tabulate_controls(findings: &mut Findings, samples: &[Sample]) {
    let row = |sample: &Sample| {
        let time = |value: fn(&Lookups) -> f64| quantity(sample.estimate(value), "s");
        vec![
            sample.overlay.clone(),
            time(|l| l.time),
            time(Lookups::last),
        ]
    };
    let title = "Controls on the ring, from a converged start and with no further pings";
    let header = ["overlay", "lookup time", "last five"];
    findings.table(title, &header, samples.iter().map(row).collect());
}

impl Setting {
    fn claim_gains(&self, findings: &mut Findings, samples: &[Sample]) {
        let ([greedy, selection, aprs], [recursive, local]) = (ROUTES, VARIANTS);
        let mut claim = |figure: PaperFigure, what: &str, pair: [&str; 2], value, published| {
            let what = format!(
                "{}: {what}, {} against {}",
                self.experiment, pair[0], pair[1]
            );
            let [ours, baseline] = pair.map(|overlay| of_overlay(samples, overlay));
            let claim = Claim::new(
                figure.source(),
                what,
                published,
                change(&ours, &baseline, value),
            );
            findings.claim(claim.unit(RELATIVE));
        };
        let time: fn(&Lookups) -> f64 = |lookups| lookups.time;
        for (what, pair, gain) in [
            ("lookup time", [aprs, greedy], self.against_greedy),
            ("lookup time", [aprs, selection], self.against_selection),
            ("our variant", [aprs, recursive], self.against_selection),
            ("our variant", [local, greedy], self.against_greedy),
            ("our variant", [local, recursive], self.against_selection),
        ] {
            claim(self.time_figure, what, pair, time, Published::Change(gain));
        }
        let less = Published::Below(0.0);
        claim(
            self.time_figure,
            "lookup time",
            [selection, greedy],
            time,
            less,
        );
        claim(
            self.time_figure,
            "our variant",
            [recursive, greedy],
            time,
            less,
        );
        claim(
            self.hop_delay_figure,
            "delay of a hop",
            [aprs, greedy],
            |lookups| lookups.hop_delay,
            less,
        );
    }

    fn tabulate_sizes(&self, findings: &mut Findings, samples: &[Sample]) {
        let name = self.experiment;
        let [greedy, selection, aprs] = ROUTES.map(|route| of_overlay(samples, route));
        let row = |size: usize| {
            let times =
                [&greedy, &selection, &aprs].map(|s| quantity(s[size].estimate(|l| l.time), "s"));
            let gain = percent(change(&aprs[size..=size], &greedy[size..=size], |l| l.time));
            [&[greedy[size].peers.to_string()][..], &times, &[gain]].concat()
        };
        let header = [&["peers"][..], &ROUTES, &["aprs against greedy"]].concat();
        let rows = (0..greedy.len()).map(row).collect();
        findings.table(
            &format!("Lookup time in our variant: {name}"),
            &header,
            rows,
        );
    }

    fn draw_sizes(&self, findings: &mut Findings, samples: &[Sample]) {
        let mut draw = |figure: PaperFigure, title: &str, value: fn(&Lookups) -> f64| {
            let point = |sample: &Sample| Point::estimated(sample.peers, sample.estimate(value));
            let series =
                ROUTES.map(|r| Series::joined(r, of_overlay(samples, r).into_iter().map(point)));
            let y = Axis::new(title).unit("s").including(0.0);
            let chart = Chart::new(Axis::new("Peers"), y, series);
            let caption = format!("{title} against size in our variant: {}.", self.experiment);
            findings.figure(figure.0, &caption, &Figure::new(chart));
        };
        draw(self.time_figure, "Lookup time", |lookups| lookups.time);
        draw(self.hop_delay_figure, "Delay of a hop", |lookups| {
            lookups.hop_delay
        });
    }

    /// The first of `samples` is greedy's. Settling gets no verdict: the paper does not define it,
    /// and measures it at a larger size.
    fn tabulate_learning(&self, findings: &mut Findings, samples: &[&Sample]) {
        let (name, greedy) = (self.experiment, samples[0]);
        let row = |sample: &&Sample| {
            let against = |value| percent(change(&[sample], &[greedy], value));
            let time = quantity(sample.estimate(|lookups| lookups.time), "s");
            vec![
                sample.overlay.clone(),
                time,
                against(Lookups::first),
                against(Lookups::last),
                quantity(sample.estimate(Lookups::settled_after), ""),
            ]
        };
        let settles = format!("settles after (published: {})", self.settled_after);
        let header = [
            "overlay",
            "lookup time",
            "first lookup against greedy",
            "last five against greedy",
            &settles,
        ];
        let title = format!(
            "What is learned in the paper's procedure: {name}, {} peers",
            greedy.peers
        );
        findings.table(&title, &header, samples.iter().map(row).collect());
    }

    fn draw_learning(&self, findings: &mut Findings, samples: &[&Sample]) {
        let (name, peers) = (self.experiment, samples[0].peers);
        let curve = |sample: &&Sample| {
            let rounds = sample.runs.iter().map(|run| run.by_round.len()).min();
            let mean = |round: usize| sample.estimate(|lookups| lookups.by_round[round]);
            let point = |round| Point::estimated(round as f64 + 1.0, mean(round)).interval(None);
            Series::line(&sample.overlay, (0..rounds.unwrap_or(0)).map(point))
        };
        let y = Axis::new("Lookup time").unit("s").including(0.0);
        let chart = Chart::new(Axis::new("Lookups per peer"), y, samples.iter().map(curve));
        let caption = format!("Lookup time as lookups go on: {name}, {peers} peers.");
        findings.figure(self.learning_figure.0, &caption, &Figure::new(chart));
    }
}
