//! Adaptive proximity route selection against server selection and plain Chord.

mod times;

use overlaysim_input::InputError;
use overlaysim_plots::{Axis, Chart, Figure, Point, Series, quantity};

use super::PEERS;
use crate::reproduce::claim::{Claim, Published, RELATIVE, percent};
use crate::reproduce::results::Results;
use crate::reproduce::{Experiment, Findings, Paper};
use times::{Lookups, Sample, change, of_overlay};

const CONTROLS: &str = "ring-controls";
const ROUTES: [&str; 3] = ["greedy", "server-selection", "aprs"];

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
    experiment: &'static str,
    /// The experiment that shows where the gain comes from.
    controls: Option<&'static str>,
    time_figure: PaperFigure,
    hop_delay_figure: PaperFigure,
    learning_figure: PaperFigure,
    /// APRS's relative change in lookup time.
    against_greedy: f64,
    against_selection: f64,
    /// The lookups per peer after which lookup time settles.
    settled_after: f64,
}

const SETTINGS: [Setting; 2] = [
    Setting {
        experiment: "ring",
        controls: Some(CONTROLS),
        time_figure: PaperFigure("figure_3"),
        hop_delay_figure: PaperFigure("figure_4"),
        learning_figure: PaperFigure("figure_7"),
        against_greedy: -0.30,
        against_selection: -0.20,
        settled_after: 21.0,
    },
    Setting {
        experiment: "transit-stub",
        controls: None,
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
    let [ring, graph] = SETTINGS.map(|setting| setting.experiment);
    Paper {
        name: "aprs",
        title: "Adaptive proximity route selection in Chord (Song, Han and Park, 2006)",
        experiments: vec![
            experiment(
                ring,
                "chord-routes",
                "1000, 2000, 3000, 4000, 5000",
                "100, 200",
            ),
            experiment(CONTROLS, "chord-learning", "5000", "200"),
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
        let samples = Sample::read_all(results, setting.experiment)?;
        let controls = setting.controls.map(|name| Sample::read_all(results, name));
        let controls = controls.transpose()?.unwrap_or_default();
        let largest = |route| of_overlay(&samples, route).pop();
        let at_largest: Vec<_> = ROUTES
            .into_iter()
            .filter_map(largest)
            .chain(&controls)
            .collect();
        setting.claim_gains(&mut findings, &samples);
        setting.tabulate_sizes(&mut findings, &samples);
        setting.draw_sizes(&mut findings, &samples);
        setting.claim_at_largest(&mut findings, &at_largest);
        setting.tabulate_learning(&mut findings, &at_largest);
        setting.draw_learning(&mut findings, &at_largest);
    }
    Ok(findings)
}

impl Setting {
    fn claim_gains(&self, findings: &mut Findings, samples: &[Sample]) {
        let name = self.experiment;
        let [greedy, selection, aprs] = ROUTES.map(|route| of_overlay(samples, route));
        let mut claim_time = |pair: &str, ours: &[&Sample], baseline: &[&Sample], published| {
            let what = format!("{name}: lookup time, {pair}");
            let ours = change(ours, baseline, |lookups| lookups.time);
            let claim = Claim::new(self.time_figure.source(), what, published, ours);
            findings.claim(claim.unit(RELATIVE));
        };
        let published = Published::Change(self.against_greedy);
        claim_time("APRS against greedy", &aprs, &greedy, published);
        let published = Published::Change(self.against_selection);
        claim_time(
            "APRS against server selection",
            &aprs,
            &selection,
            published,
        );
        let less = Published::Below(0.0);
        claim_time("server selection against greedy", &selection, &greedy, less);

        let what = format!("{name}: delay of a hop, APRS against greedy");
        let ours = change(&aprs, &greedy, |lookups| lookups.hop_delay);
        let claim = Claim::new(self.hop_delay_figure.source(), what, less, ours);
        findings.claim(claim.unit(RELATIVE));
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
        findings.table(&format!("Lookup time: {name}"), &header, rows);
    }

    fn draw_sizes(&self, findings: &mut Findings, samples: &[Sample]) {
        let mut draw = |figure: PaperFigure, title: &str, value: fn(&Lookups) -> f64| {
            let point = |sample: &Sample| Point::estimated(sample.peers, sample.estimate(value));
            let series =
                ROUTES.map(|r| Series::joined(r, of_overlay(samples, r).into_iter().map(point)));
            let y = Axis::new(title).unit("s").including(0.0);
            let chart = Chart::new(Axis::new("Peers"), y, series);
            let caption = format!("{title} against size: {}.", self.experiment);
            findings.figure(figure.0, &caption, &Figure::new(chart));
        };
        draw(self.time_figure, "Lookup time", |lookups| lookups.time);
        draw(self.hop_delay_figure, "Delay of a hop", |lookups| {
            lookups.hop_delay
        });
    }

    /// `samples` are the three routes and then any controls, all at the largest size.
    fn claim_at_largest(&self, findings: &mut Findings, samples: &[&Sample]) {
        let [greedy, _, _, ref controls @ ..] = samples[..] else {
            panic!("there are three routes");
        };
        let fingers_only = controls.iter().filter(|s| s.overlay == "fingers-only");
        let name = self.experiment;
        for sample in fingers_only.chain([&greedy]) {
            let what = format!("{name}: {} over hop delay x log2(N) / 2", sample.overlay);
            let ratio = sample.estimate(|l| l.time / l.hop_delay / (sample.peers.log2() / 2.0));
            findings.claim(Claim::new(
                "section 5.2.1",
                what,
                Published::Value(1.0),
                ratio,
            ));
        }
    }

    /// The first of `samples` is greedy's. Settling gets no verdict: the paper does not define it,
    /// and the caches fill over the same lookups under every route.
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
            "What is learned, with delays known from the start: {name}, {} peers",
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
