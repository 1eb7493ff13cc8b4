//! Drawing whole results folders, made of invented runs.

use std::fs;
use std::path::Path;

use overlaysim_input::limits;
use overlaysim_plots::{FigureSpec, draw, erase};
use overlaysim_traces::{
    FlowRecord, LinkRecord, NetworkSecond, NodeRecord, Outcome, PeerRecord, QueryRecord, Run,
    RunInfo, RunWriter, Study, SweptValue,
};
use overlaysim_units::Time;

const SECONDS: u64 = 200;

/// Writes a run of two peers, or of one flow if there is no overlay.
fn run(dir: &Path, overlay: &str, sweep: &[(&str, &str)], replication: u32) -> Run {
    let runs = dir.join(Study::RUNS_DIR);
    let swept = |&(key, value): &(&str, &str)| SweptValue::new(key, value);
    let mut info = RunInfo::default();
    info.run = format!("run-{}", fs::read_dir(&runs).map_or(0, Iterator::count));
    info.overlay = overlay.into();
    info.replication = replication;
    info.sweep = sweep.iter().map(swept).collect();
    info.shape.duration = Time::from_secs(SECONDS);
    info.shape.peers = if overlay.is_empty() { 0 } else { 2 };
    let dir = runs.join(&info.run);
    let mut writer = RunWriter::create(&dir, info.shape).unwrap();
    for _ in 0..SECONDS {
        writer.second(NetworkSecond::default()).unwrap();
    }
    match overlay {
        "" => add_flow(&mut writer),
        _ => add_peers(&mut writer, replication),
    }
    let mut link = LinkRecord::default();
    (link.from, link.to) = ("a", "b");
    writer.link(&link);
    writer.finish().unwrap();
    info.write(&dir).unwrap();
    Run::read(dir).unwrap()
}

fn add_flow(writer: &mut RunWriter) {
    let mut flow = FlowRecord::default();
    (flow.sent_packets, flow.received_packets) = (1, Some(1));
    flow.mean_delay = Some(Time::from_millis(5));
    writer.flow(&flow);
}

fn add_peers(writer: &mut RunWriter, replication: u32) {
    for second in 100..SECONDS {
        let mut query = QueryRecord::default();
        query.time = Time::from_secs(second);
        query.outcome = Outcome::Ok;
        query.response = Some(Time::from_millis(second + u64::from(replication)));
        writer.query(&query);
    }
    writer.metric(Time::SECOND, "../own", 1.0);
    for host in ["a", "b"] {
        let mut peer = PeerRecord::default();
        (peer.host, peer.group) = (host, "bdbe00c2cb");
        writer.peer(&peer);
        let mut node = NodeRecord::default();
        node.node = host;
        writer.node(&node);
    }
}

/// Draws `runs`, and returns the warnings and the names of the figures.
fn plot(dir: &Path, runs: Vec<Run>, asked: &[&str]) -> (Vec<String>, Vec<String>) {
    Study::new(runs).write_tables(dir).unwrap();
    let asked: Vec<FigureSpec> = asked.iter().map(|t| toml::from_str(t).unwrap()).collect();
    let warnings = draw(dir, &asked).unwrap().warnings;
    let files = fs::read_dir(dir.join("plots")).unwrap();
    let files = files.map(|file| file.unwrap().file_name().into_string().unwrap());
    let mut files: Vec<String> = files.filter(|name| !name.starts_with('.')).collect();
    files.sort();
    let name = |forms: &[String]| {
        let name = forms[0].strip_suffix(".csv").unwrap();
        assert_eq!(
            forms[1..],
            ["pdf", "png", "svg"].map(|ending| format!("{name}.{ending}"))
        );
        name.to_owned()
    };
    (warnings, files.chunks(4).map(name).collect())
}

/// The texts of a figure, joined by spaces.
fn words(dir: &Path, figure: &str) -> String {
    let svg = fs::read_to_string(dir.join(format!("plots/{figure}.svg"))).unwrap();
    let document = roxmltree::Document::parse(&svg).unwrap();
    let texts = document.descendants().filter(|n| n.has_tag_name("text"));
    let texts: Vec<&str> = texts.map(|node| node.text().unwrap().trim()).collect();
    texts.join(" ")
}

#[test]
fn a_comparison_gets_the_usual_figures_and_a_report() {
    let dir = tempfile::tempdir().unwrap();
    let dir = dir.path();
    fs::write(dir.join("scenario.toml"), "name = \"</pre><script>\"").unwrap();
    let runs = [("<b>x</b>", 0), ("<b>x</b>", 1), ("y", 0), ("y", 1)];
    let runs = runs.map(|(overlay, replication)| run(dir, overlay, &[], replication));
    let (warnings, figures) = plot(dir, runs.into(), &["metric = 'unheard_of'"]);
    let expected = "control_traffic costs metric____own peer_load peer_queries response_cdf \
                    response_time success_ratio throughput topology";
    assert_eq!(figures.join(" "), expected);
    assert!(warnings.concat().contains("no run has \"unheard_of\""));
    assert!(words(dir, "topology").starts_with("group of peer 0 (2 peers)"));
    let words = words(dir, "response_time");
    for expected in ["<b>x</b>", "Time (s)", "(ms)", "10 s windows", "of 2 rep"] {
        assert!(words.contains(expected), "{expected}: {words}");
    }
    let page = fs::read_to_string(dir.join("report.html")).unwrap();
    assert_eq!(page.matches("<img").count(), figures.len());
    assert_eq!(page.matches("src=\"data:").count(), figures.len());
    assert!(!page.contains("<b>") && !page.contains("<script") && !page.contains("http:"));
    // The two replications have means of 149.5 and 150.5 ms; t(0.975, 1) is 12.7.
    assert!(page.contains("<td>150 ± 6 ms</td>"));
    let sections = ["Summary", "Figures", "Diagnostics", "All metrics"];
    let places = sections.map(|title| page.find(&format!("<h2>{title}")).unwrap());
    assert!(places.is_sorted() && page.find("plots/metric____own") > Some(places[2]));
    // The first window holds the requests of seconds 100 to 109, of 100 to 109 ms and 1 ms more.
    let numbers = fs::read_to_string(dir.join("plots/response_time.csv")).unwrap();
    let first: Vec<&str> = numbers.lines().nth(1).unwrap().split(',').collect();
    assert_eq!([first[1], first[2], first[11]], ["<b>x</b>", "105", "s"]);
    for (cell, seconds) in first[3..].iter().zip([0.105, 0.1045, 0.1055]) {
        assert!((cell.parse::<f64>().unwrap() - seconds).abs() < 1e-9);
    }
}

#[test]
fn each_swept_key_gets_figures_with_the_others_held() {
    let dir = tempfile::tempdir().unwrap();
    let dir = dir.path();
    let mut runs = Vec::new();
    for delay in ["1s", "20ms", "200ms"] {
        for mode in ["near", "far", "any", "none"] {
            let sweep = [("link.delay", delay), ("mode", mode)];
            runs.extend(["a", "b"].map(|overlay| run(dir, overlay, &sweep, 0)));
        }
    }
    let asked = [
        "metric = 'hit_ratio'\nx = 'mode'\ntitle = 'Mine'",
        "metric = 'hit_ratio'\nx = 'response_mean_s'\nname = 'tradeoff'",
    ];
    let (warnings, figures) = plot(dir, runs, &asked);
    assert_eq!(warnings, [""; 0]);
    assert_eq!(figures.iter().filter(|f| f.contains("_vs_")).count(), 8);
    let by_delay = words(dir, "response_mean_s_vs_link_delay");
    assert!(by_delay.contains("500 1,000 link.delay (ms)"), "{by_delay}");
    assert!(by_delay.ends_with("With mode = near."), "{by_delay}");
    let by_mode = words(dir, "hit_ratio_vs_mode");
    assert!(by_mode.starts_with("Mine a, link.delay = 1s"), "{by_mode}");
    assert!(by_mode.contains("near far any none mode"), "{by_mode}");
    assert!(words(dir, "tradeoff").contains("Mean response time (ms)"));
}

#[test]
fn a_diagram_names_its_overlay_and_keeps_the_order_of_sending() {
    let dir = tempfile::tempdir().unwrap();
    let dir = dir.path();
    let run = run(dir, "Größe", &[("mode", "near")], 0);
    let steps = "time_s,event,peer,other,link_from,link_to,queue_delay_s,detail
1,send,0,2,,,,far
1,enqueue,0,2,a,r,0,first
1,send,0,1,,,,near
1,enqueue,0,1,a,r,0.001,second
1.01,receive,1,0,,,,near
1.05,receive,2,0,,,,far
";
    fs::write(run.dir.join("debug.csv"), steps).unwrap();
    plot(dir, vec![run], &[]);
    let diagram = words(dir, "follow_run-0");
    let rows = "0.00 50.00 0.00 first 0.00 10.00 1.00 second";
    let name = "Replication 0 of Größe, with mode = near.";
    assert!(diagram.contains(&format!("{rows} {name}")), "{diagram}");
    assert!(words(dir, "topology").contains(name));
}

#[test]
fn flows_alone_get_figures_of_flows_and_links() {
    let dir = tempfile::tempdir().unwrap();
    let (_, figures) = plot(dir.path(), vec![run(dir.path(), "", &[], 0)], &[]);
    let expected = ["flow_delay", "flow_delivery", "link_utilisation", "packets"];
    assert_eq!(figures, expected);
}

#[test]
fn only_its_own_figures_are_ever_removed() {
    let dir = tempfile::tempdir().unwrap();
    let dir = dir.path();
    let runs = vec![run(dir, "", &[], 0)];
    let asked = "metric = 'packet_hops'\nname = 'old'";
    assert!(plot(dir, runs.clone(), &[asked]).1.contains(&"old".into()));
    assert!(!plot(dir, runs, &[]).1.contains(&"old".into()));
    fs::write(dir.join("plots/mine.png"), "").unwrap();
    erase(dir).unwrap();
    erase(dir).unwrap();
    assert_eq!(fs::read_dir(dir.join("plots")).unwrap().count(), 1);
    assert!(dir.join("plots/mine.png").exists() && !dir.join("report.html").exists());
}

#[test]
fn a_trace_too_large_to_read_leaves_its_figures_out_for_every_run() {
    let dir = tempfile::tempdir().unwrap();
    let dir = dir.path();
    let runs = vec![run(dir, "a", &[], 0), run(dir, "a", &[], 1)];
    let files = ["queries.csv", "metrics.csv", "timeseries.csv", "links.csv"];
    for name in files {
        let file = fs::File::create(runs[0].dir.join(name)).unwrap();
        // Most file systems store none of these zeros.
        file.set_len(limits::FILE_BYTES + 1).unwrap();
    }
    let (warnings, figures) = plot(dir, runs, &["metric = 'hit_ratio'"]);
    assert_eq!(figures, ["costs", "peer_load"]);
    for name in files {
        assert!(warnings.concat().contains(name), "{name}: {warnings:?}");
    }
    assert!(
        warnings
            .concat()
            .contains("hit_ratio_vs_time was not drawn")
    );
}
