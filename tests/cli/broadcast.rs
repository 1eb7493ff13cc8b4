//! The files, metrics and figures of the broadcast workload.

use std::collections::{BTreeMap, BTreeSet};

use crate::desk::{Desk, Row};
use crate::numbers::{assert_metric, mean, numbers, percentile};

/// Few links and much churn, so that some peers never get a message.
const ROUGH: &str = "duration = '70s'
    warmup = '20s'
    replications = 1
    peers = { count = 40, start = 'converged', class = [{ name = 'NA', share = 0.25 }, { name = 'slow link', up = '1Mbps' }] }
    churn = { uptime = { dist = 'exponential', mean = '100s' }, downtime = '5s' }
    fault = [{ kind = 'partition', at = '50s', fraction = 0.2 }]
    overlay = [{ kind = 'floodsub', dials = 3 }]
    [workload]
    kind = 'broadcast'
    start = '10s'
    broadcast = { gap = '2s', size = { dist = 'uniform', min = '1kB', max = '9kB' }, subscribers = [1.0, 0.6] }";

fn trace(desk: &Desk, dir: &str, file: &str) -> Vec<Row> {
    let run = &desk.rows(&format!("{dir}/runs.csv"))[0]["run"];
    desk.rows(&format!("{dir}/runs/{run}/{file}"))
}

#[test]
fn a_lossless_flood_is_delivered_twice_for_each_link_less_once_for_each_receiver() {
    let desk = Desk::with(
        "duration = '40s'
        warmup = '10s'
        replications = 1
        peers = { count = 50, start = 'converged' }
        workload = { kind = 'broadcast', start = '20s', broadcast = { size = '100B', count = 12 } }
        overlay = [{ kind = 'floodsub', dials = 4 }]",
    );
    let said = desk.run("out", &[]).succeeds().out;
    assert!(
        said.contains("reach99_median_s")
            && !said.contains("answered")
            && !said.contains("Caution"),
        "{said}"
    );
    let links = numbers(&desk.rows("out/runs.csv"), "links")[0];
    assert!(links > 150.0);
    let messages = trace(&desk, "out", "broadcasts.csv");
    assert_eq!(numbers(&messages, "copies"), [2.0 * links - 49.0; 12]);
    assert_eq!(
        numbers(&messages, "time_s"),
        Vec::from_iter((20..32).map(f64::from))
    );
    assert_eq!(
        numbers(&trace(&desk, "out", "deliveries.csv"), "delay_s").len(),
        12 * 49
    );
}

#[test]
fn the_metrics_follow_from_the_rows() {
    let desk = Desk::with(ROUGH);
    desk.run("out", &[]).succeeds();
    let run = &desk.rows("out/runs.csv")[0];
    let mut messages = trace(&desk, "out", "broadcasts.csv");
    messages.retain(|row| row["time_s"].parse::<f64>().unwrap() >= 20.0);
    let all = trace(&desk, "out", "deliveries.csv");
    let of = |message: &Row| {
        Vec::from_iter(
            all.iter()
                .filter(|row| row["message"] == message["message"]),
        )
    };
    let rows: Vec<&Row> = messages.iter().flat_map(of).collect();
    assert_metric(run, "broadcasts", 20.0);

    let peers = trace(&desk, "out", "peers.csv");
    for class in ["", "NA", "slow link"] {
        let is_in = |row: &&Row| {
            class.is_empty() || peers[row["peer"].parse::<usize>().unwrap()]["class"] == class
        };
        let rows: Vec<&Row> = rows.iter().copied().filter(is_in).collect();
        let made = || {
            rows.iter()
                .copied()
                .filter(|row| !row["delay_s"].is_empty())
        };
        let delays = numbers(made(), "delay_s");
        assert!(delays.len() < rows.len());
        for (metric, value) in [
            (
                "delivery_ratio",
                Some(delays.len() as f64 / rows.len() as f64),
            ),
            ("delay_mean_s", Some(mean(&delays))),
            ("delay_p50_s", percentile(&delays, delays.len(), 50)),
            ("delay_p99_s", percentile(&delays, delays.len(), 99)),
            (
                "duplicates_mean",
                Some(mean(&numbers(made(), "duplicates"))),
            ),
        ] {
            match class {
                "" => assert_metric(run, metric, value),
                class => assert_metric(run, &format!("class.{class}.{metric}"), value),
            }
        }
    }
    assert_metric(run, "hops_mean", mean(&numbers(rows, "hops")));
    for percent in [50, 90, 99] {
        let reach =
            |message| percentile(&numbers(of(message), "delay_s"), of(message).len(), percent);
        let mut times: Vec<f64> = messages.iter().filter_map(reach).collect();
        times.sort_by(f64::total_cmp);
        assert_metric(
            run,
            &format!("reach{percent}_median_s"),
            percentile(&times, messages.len(), 50),
        );
    }
}

#[test]
fn a_message_sent_once_to_the_only_other_peer_costs_its_headers() {
    let desk = Desk::with(
        "duration = '30s'
        replications = 1
        peers = { count = 2, start = 'converged' }
        workload = { kind = 'broadcast', start = '20s', broadcast = { size = '73kB', count = 1 } }
        overlay = [{ kind = 'floodsub' }]",
    );
    desk.run("out", &[]).succeeds();
    // A segment of 1,460 bytes has 40 bytes of headers, and so has its acknowledgement.
    let overhead = numbers(&desk.rows("out/runs.csv"), "sent_over_needed")[0];
    assert!(
        (0.0..0.005).contains(&(overhead - 1_540.0 / 1_460.0)),
        "{overhead}"
    );
}

#[test]
fn every_overlay_is_held_to_the_same_messages_and_peers() {
    let desk = Desk::with(ROUGH);
    let both = "overlay=[{ kind = 'floodsub', dials = 2 }, { kind = 'gossipsub' }]";
    desk.run("out", &["--set", both]).succeeds();
    let owed = |run: &Row| -> BTreeSet<_> {
        let rows = desk.rows(&format!("out/runs/{}/deliveries.csv", run["run"]));
        rows.iter()
            .map(|row| (row["message"].clone(), row["peer"].clone()))
            .collect()
    };
    let runs = desk.rows("out/runs.csv");
    assert!(owed(&runs[0]).len() > 500);
    assert_eq!(owed(&runs[0]), owed(&runs[1]));
}

#[test]
fn topics_have_their_share_of_subscribers_and_their_publishers() {
    let desk = Desk::with(
        "duration = '30s'
        replications = 1
        peers = { count = 40, start = 'converged' }
        overlay = [{ kind = 'floodsub' }]
        [workload]
        kind = 'broadcast'
        start = '10s'
        broadcast = { gap = '100ms', size = '10B', publishers = 2, subscribers = [0.5, 0.25, 0.001] }",
    );
    desk.run("out", &[]).succeeds();
    let mut topics = BTreeMap::<_, (BTreeSet<_>, BTreeSet<_>)>::new();
    for row in trace(&desk, "out", "broadcasts.csv") {
        let (publishers, audiences) = topics.entry(row["topic"].clone()).or_default();
        publishers.insert(row["publisher"].clone());
        audiences.insert(row["expected"].clone());
    }
    for ((publishers, audiences), expected) in topics.values().zip(["19", "9", "1"]) {
        assert_eq!(
            (publishers.len(), Vec::from_iter(audiences)),
            (2, vec![&expected.to_owned()])
        );
    }
    assert_eq!(topics.len(), 3);
}

#[test]
fn tables_are_rebuilt_and_figures_drawn_however_thin_the_trace() {
    let desk = Desk::with(ROUGH);
    desk.run("whole", &[]).succeeds();
    let tables = desk.read("whole/runs.csv");
    desk.call(&["analyze", "whole"]).succeeds();
    assert_eq!(desk.read("whole/runs.csv"), tables);
    desk.call(&["plot", "whole"]).succeeds();
    let drawn = desk.list("whole/plots");
    for figure in [
        "delay_cdf",
        "duplicates",
        "traffic",
        "delivery",
        "classes",
        "delay_cdf_by_class",
    ] {
        assert!(drawn.contains(&format!("{figure}.png")), "{figure}");
    }
    assert!(!drawn.contains(&"response_time.png".to_owned()));

    for (dir, rows) in [("thin", "7"), ("none", "false")] {
        desk.run(dir, &["--set", &format!("trace.deliveries={rows}")])
            .succeeds();
        desk.call(&["analyze", dir]).succeeds();
        assert_eq!(desk.read(&format!("{dir}/runs.csv")), tables);
    }
    let rows = |dir| trace(&desk, dir, "deliveries.csv").len();
    assert_eq!(rows("thin"), rows("whole").div_ceil(7));

    let run = &desk.rows("whole/runs.csv")[0]["run"];
    let file = format!("whole/runs/{run}/deliveries.csv");
    let text = desk.read(&file);
    desk.write(&file, &text[..=text.trim_end().rfind('\n').unwrap()]);
    desk.call(&["analyze", "whole"])
        .fails(2, "was cut or edited");
}

#[test]
fn bad_keys_are_refused_and_idle_ones_named() {
    let desk = Desk::with(ROUGH);
    for (change, message) in [
        ("size='0B'", "must average at least 1B"),
        ("gap='0s'", "unless `count` is at most"),
        ("publishers=0", "must be at least 1"),
        ("topics=3", "lists 2 shares, but `topics` is 3"),
        ("subscribers=[]", "must list from 1"),
        ("subscribers=30", "at most 1"),
        ("subscribers='all'", "expected a share"),
    ] {
        desk.run("out", &["--set", &format!("workload.broadcast.{change}")])
            .fails(2, message);
    }
    let said = desk
        .run("out", &["--set", "workload.interval=1s"])
        .succeeds();
    assert!(said.err.contains("workload.interval has no effect"));
}
