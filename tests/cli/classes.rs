//! Results by class of peers.

use crate::desk::{Desk, Row};
use crate::numbers::{assert_metric, mean, numbers};

#[test]
fn the_metrics_of_a_class_are_those_of_its_peers_rows() {
    let desk = Desk::with(
        "duration = '200s'
        warmup = '80s'
        replications = 1
        underlay = { kind = 'sites', delays = [['5ms', '40ms'], ['40ms', '5ms']] }
        peers = { count = 20, join_window = '20s', class = [{ name = 'peer', share = 0.3 }, { name = '4g', down = '1Mbps' }] }
        content.objects = 50
        workload = { start = '60s', interval = '20s' }
        overlay = [{ kind = 'pastry' }]",
    );
    let said = desk.run("out", &[]).succeeds().out;
    assert!(said.contains("class.4g.complete_mean_s"), "{said}");
    let run = &desk.rows("out/runs.csv")[0];
    let [peers, queries] =
        ["peers", "queries"].map(|file| desk.rows(&format!("out/runs/{}/{file}.csv", run["run"])));
    assert_eq!(numbers(&peers, "site"), [[0.0; 10], [1.0; 10]].concat());
    for (class, count) in [("peer", 6), ("4g", 14)] {
        let members: Vec<&Row> = peers.iter().filter(|row| row["class"] == class).collect();
        assert_eq!(members.len(), count);
        let counts = |row: &&Row| {
            members.iter().any(|member| member["peer"] == row["peer"])
                && row["time_s"].parse::<f64>().unwrap() >= 80.0
                && row["outcome"] == "ok"
        };
        let answered = || queries.iter().filter(counts);
        for (metric, values) in [
            ("response_mean_s", numbers(answered(), "response_s")),
            ("complete_mean_s", numbers(answered(), "complete_s")),
            (
                "load_mean",
                numbers(members.clone(), "queries_after_warmup"),
            ),
            (
                "sent_bytes_per_peer",
                numbers(members.clone(), "bytes_sent"),
            ),
        ] {
            assert_metric(run, &format!("class.{class}.{metric}"), mean(&values));
        }
    }
    let tables = desk.read("out/runs.csv");
    desk.call(&["analyze", "out"]).succeeds();
    assert_eq!(desk.read("out/runs.csv"), tables);
    desk.call(&["plot", "out"]).succeeds();
    assert!(desk.path("out/plots/complete_cdf_by_class.png").exists());
}
