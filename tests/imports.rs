//! `overlaysim topology`, and runs on imported files.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};
use std::sync::Arc;

use overlaysim_input::{Column, Table, read_text};
use overlaysim_sim::{Flow, FlowKind, Options, PeerId, Simulation};
use overlaysim_underlay::{NodeId, Routes, UnderlayConfig};
use overlaysim_units::{Bandwidth, Time};
use serde_json::{Value, json};
use tempfile::TempDir;

const LINKS: &str =
    "from;to;delay_ms\nSeoul;Busan;2,5\nBusan;Tokyo;5\nSeoul;Tokyo;9\nOslo;Bodo;4\n";
const MATRIX: &str = "0 20 100\n20 0 40\n100 40 0\n";

fn folder(files: &[(&str, &str)]) -> TempDir {
    let dir = TempDir::new().unwrap();
    for (name, content) in files {
        fs::write(dir.path().join(name), content).unwrap();
    }
    dir
}

fn call(dir: &TempDir, arguments: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_overlaysim"));
    command
        .current_dir(dir)
        .args(arguments.split(' '))
        .output()
        .unwrap()
}

fn succeed(dir: &TempDir, arguments: &str) -> Vec<u8> {
    let output = call(dir, arguments);
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    output.stdout
}

fn describe(dir: &TempDir, arguments: &str) -> Value {
    serde_json::from_slice(&succeed(dir, &format!("topology --json {arguments}"))).unwrap()
}

#[test]
fn a_topology_is_described_exported_and_drawn() {
    let dir = folder(&[("links", LINKS)]);
    let mut expected = json!({
        "format": "csv", "nodes": 5, "links": 4, "components": 2, "largest_component": 3,
        "path_delay_s": 0.0075, "path": ["Seoul", "Busan", "Tokyo"],
    });
    let options = "--path Seoul Tokyo --export out.graphml --plot out.png";
    assert_eq!(describe(&dir, &format!("links {options}")), expected);
    expected["format"] = "graphml".into();
    assert_eq!(describe(&dir, "out.graphml --path Seoul Tokyo"), expected);
    assert!(
        fs::read(dir.path().join("out.png"))
            .unwrap()
            .starts_with(b"\x89PNG")
    );
    assert_eq!(
        describe(&dir, "links --path Seoul Oslo").get("path_delay_s"),
        Some(&Value::Null)
    );
}

#[test]
fn a_matrix_gives_its_detour_and_its_direct_delay() {
    let dir = folder(&[("rtt", MATRIX)]);
    assert_eq!(describe(&dir, "rtt")["links"], 3);
    let found = describe(&dir, "rtt --path 0 2 --delay-unit ms --round-trip true");
    assert_eq!(
        (&found["path_delay_s"], &found["direct_delay_s"]),
        (&json!(0.03), &json!(0.05))
    );
}

#[test]
fn pings_are_read_under_the_headings_that_the_user_names() {
    let dir = folder(&[("pings", "x,y,took\nPE,NO,200\nPE,IT,80\nIT,NO,40\n")]);
    let columns = "--column a=x --column b=y --column delay=took";
    let options = "--format pings --delay-unit ms --round-trip true --path NO PE";
    let found = describe(&dir, &format!("pings {columns} {options}"));
    assert_eq!(found["direct_delay_s"], 0.1);
}

#[test]
fn bad_input_gets_exit_code_2_and_loses_nothing() {
    let dir = folder(&[("links.csv", LINKS), ("rtt", MATRIX)]);
    for (arguments, cause) in [
        ("absent", "absent: cannot be read"),
        (
            "links.csv --path Seoul Tokio --export out.csv",
            "did you mean \"Tokyo\"",
        ),
        ("links.csv --export ./links.csv", "is the file being read"),
        (
            "links.csv --export out.csv --plot out.gif",
            "must end in .png",
        ),
        ("links.csv --format gml", "links.csv:"),
        ("links.csv --column dealy=x", "the roles are a, b, delay"),
        ("links.csv --column delay=rtt", "no column `rtt`"),
        ("rtt --path 0 2", "--delay-unit"),
        ("rtt --export out.csv", "detours"),
    ] {
        let output = call(&dir, &format!("topology {arguments}"));
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(2) && message.contains(cause),
            "{message}"
        );
    }
    assert_eq!(fs::read_dir(&dir).unwrap().count(), 2);
    assert_eq!(
        fs::read_to_string(dir.path().join("links.csv")).unwrap(),
        LINKS
    );
}

/// One column of a trace of the only run in `out`.
fn column(out: &Path, file: &str, name: &str) -> Vec<f64> {
    let run = fs::read_dir(out.join("runs"))
        .unwrap()
        .next()
        .unwrap()
        .unwrap();
    let text = read_text(run.path().join(file)).unwrap();
    let mut table = Table::new(&text, &[Column::required(name, &[])]).unwrap();
    let mut values = Vec::new();
    while let Some(row) = table.next_row().unwrap() {
        values.extend(row.optional_number(name).unwrap());
    }
    values
}

#[test]
fn a_run_on_a_matrix_follows_its_availability_trace_and_its_log() {
    let scenario = r#"
        duration = "60s"
        replications = 1
        peers = { count = 4, join_window = "4s" }
        underlay = { kind = "file", file = "rtt", delay_unit = "ms", round_trip = true }
        churn = { file = "uptime" }
        workload = { kind = "trace", file = "log", start = "10s" }
        overlay = [{ kind = "gnutella" }]
    "#;
    let dir = folder(&[
        ("scenario.toml", scenario),
        ("rtt", MATRIX),
        ("uptime", "a 1 0 99\nb 1 0 99\nc 1 0 30\nd 2 0 40 50 99\n"),
        (
            "log",
            "time,client,url,bytes\n500,x,/a,3000\n502.5,y,/b,70000\n",
        ),
    ]);
    succeed(&dir, "run scenario.toml --out out --no-plots");
    let out = dir.path().join("out");
    let online = column(&out, "timeseries.csv", "peers_online");
    assert_eq!(
        [20, 35, 45, 55].map(|second| online[second]),
        [4.0, 3.0, 2.0, 3.0]
    );
    assert_eq!(column(&out, "queries.csv", "time_s"), [10.0, 12.5]);
    assert_eq!(column(&out, "queries.csv", "peer"), [0.0, 1.0]);
}

/// Runs Pastry on `peers` peers over a network file, and returns the folder with the results.
fn run_on(network: &str, settings: &str, peers: u32) -> TempDir {
    let scenario = format!(
        r#"duration = "100s"
        replications = 1
        peers = {{ count = {peers}, start = "converged" }}
        underlay = {{ kind = "file", file = "network"{settings} }}
        workload = {{ kind = "lookups", start = "1s", interval = "2s" }}
        overlay = [{{ kind = "pastry" }}]"#
    );
    let dir = folder(&[("scenario.toml", &scenario), ("network", network)]);
    succeed(&dir, "run scenario.toml --out out --no-plots");
    dir
}

#[test]
fn a_run_has_the_delay_within_a_site_and_the_loss_of_a_node() {
    let shadow = r#"graph [
  node [ id 0 host_bandwidth_up "100 Mbit" host_bandwidth_down "100 Mbit" ]
  edge [ source 0 target 0 latency "40 ms" packet_loss 0.0 ]
]
"#;
    let matrix = r#"site,lima,oslo,rome
lima,60,200,180
oslo,200,60,90
rome,180,90,60
"#;
    let in_milliseconds = ", delay_unit = 'ms', round_trip = true";
    for (dir, expected) in [
        (run_on(shadow, "", 2), 0.084),
        (run_on(matrix, in_milliseconds, 12), 0.064),
    ] {
        let round_trips = column(&dir.path().join("out"), "queries.csv", "direct_s");
        let least = round_trips
            .into_iter()
            .filter(|&seconds| seconds > 0.0)
            .reduce(f64::min);
        assert_eq!(least, Some(expected));
    }
    let lossy = run_on(
        r#"<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="p" for="node" attr.name="packetloss" attr.type="double"/>
<key id="u" for="node" attr.name="bandwidthup" attr.type="int"/>
<key id="d" for="node" attr.name="bandwidthdown" attr.type="int"/>
<key id="l" for="edge" attr.name="latency" attr.type="double"/>
<graph edgedefault="undirected">
<node id="a"><data key="p">0.2</data><data key="u">1000</data><data key="d">1000</data></node>
<node id="b"><data key="p">0.2</data><data key="u">1000</data><data key="d">1000</data></node>
<edge source="a" target="b"><data key="l">30</data></edge>
</graph></graphml>
"#,
        "",
        4,
    );
    let drops = column(&lossy.path().join("out"), "links.csv", "loss_drops");
    assert!(drops.iter().sum::<f64>() > 0.0);
}

#[test]
fn only_packets_that_stay_at_a_site_take_its_delay_and_its_loss() {
    let network = r#"graph [ node [ id 0 ] node [ id 1 ]
        edge [ source 0 target 0 latency "40 ms" packet_loss 0.25 ]
        edge [ source 1 target 1 latency "40 ms" packet_loss 0.25 ]
        edge [ source 0 target 1 latency "10 ms" ] ]"#;
    let dir = folder(&[("network", network)]);
    let blueprint = UnderlayConfig::from_file(dir.path().join("network")).load();
    let underlay = Arc::new(blueprint.unwrap().build(1, 12, 0));
    let from = underlay.peer_hosts[0];
    for (is_near, millis, share) in [(true, 42.0, 0.75), (false, 12.0, 1.0)] {
        let fits =
            |host: &&NodeId| (underlay.router_of(**host) == underlay.router_of(from)) == is_near;
        let to = *underlay.peer_hosts[1..].iter().find(fits).unwrap();
        let (stop, rate) = (Time::from_secs(4), Bandwidth::from_mbps(1));
        let flow = Flow::new(from, to, Time::ZERO, 125, FlowKind::Udp { stop, rate });
        let routes = Arc::new(Routes::new(Arc::clone(&underlay)));
        let mut simulation =
            Simulation::new(routes, flow.endpoints(PeerId(0)), &Options::default());
        simulation.run_until(Time::from_secs(5)).unwrap();
        let result = flow.result(&simulation, PeerId(0));
        // Each of the two access links takes 0.1 ms to send a packet.
        let sending = result.mean_delay.unwrap().secs_f64() * 1e3 - millis;
        assert!((sending - 0.2).abs() < 0.002, "{sending}");
        // Of 4,000 packets, the share that arrives has a standard deviation below 0.007.
        let arrived = result.received_packets.unwrap() as f64 / result.sent_packets as f64;
        assert!((arrived - share).abs() < 0.025, "{arrived}");
    }
}
