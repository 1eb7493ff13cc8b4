//! A small run whose metrics can be worked out on paper, written and read back.

use std::fs;
use std::path::Path;

use overlaysim_traces::{
    FlowRecord, LinkRecord, NetworkSecond, Outcome, PacketEvent, PacketRecord, PeerRecord,
    QueryRecord, Rows, Run, RunInfo, RunMetrics, RunShape, RunWriter, Table, Via,
};
use overlaysim_units::Time;
use proptest::prelude::*;

fn shape() -> RunShape {
    let mut shape = RunShape::default();
    shape.duration = Time::from_millis(4_500);
    shape.warmup = Time::SECOND;
    shape.peers = 2;
    shape
}

fn finish(writer: RunWriter, dir: &Path, shape: RunShape) -> RunMetrics {
    let mut info = RunInfo::default();
    info.shape = shape;
    info.write(dir).unwrap();
    writer.finish().unwrap()
}

fn write_run(dir: &Path, shape: RunShape) -> RunMetrics {
    let mut writer = RunWriter::create(dir, shape).unwrap();
    let requests = [
        (2_000, Outcome::Ok, Some(Via::Local), 0, 0),
        (2_500, Outcome::Ok, Some(Via::Overlay), 200, 100),
        (2_999, Outcome::Ok, Some(Via::Origin), 700, 175),
        (3_000, Outcome::Timeout, None, 0, 0),
        (3_100, Outcome::Miss, None, 50, 0),
        (3_200, Outcome::Aborted, None, 0, 0),
        (4_500, Outcome::Pending, None, 0, 0),
    ];
    for (query, (at, outcome, via, response, direct)) in (0..).zip(requests) {
        let mut row = QueryRecord::default();
        row.query = query;
        row.time = Time::from_millis(at);
        row.key = "00ff";
        row.outcome = outcome;
        row.via = via;
        row.hops = Some(query as u32);
        row.response = Some(Time::from_millis(response));
        row.located = Some(Time::from_millis(response / 2));
        row.bytes = via.map(|via| if via == Via::Local { 0 } else { 1_000 });
        row.download = (row.bytes > Some(0)).then(|| Time::from_millis(3 * response / 2));
        row.direct = Some(Time::from_millis(direct));
        row.complete = via.map(|_| Time::from_millis(2 * response));
        writer.query(&row);
    }
    for second in 0..5 {
        writer.metric(Time::from_secs(second), "groups", second as f64);
        writer.metric(Time::from_secs(second), "queries", 1.0);
        let mut network = NetworkSecond::default();
        network.peers_online = 2;
        network.content_bytes = if second >= 2 { 1_000 } else { 0 };
        network.offered_bytes = Some(2 * network.content_bytes);
        network.is_settled = Some(true);
        network.peer_queries = 3;
        network.messages = 7;
        network.control_bytes = 70;
        network.upkeep_bytes = 14;
        network.distribution_bytes = 5;
        network.packet_hops = 100;
        network.packets_dropped = 1;
        writer.second(network).unwrap();
        writer.settled(Time::from_secs(second));
    }
    for (peer, load) in [(0, 9), (1, 3)] {
        let mut row = PeerRecord::default();
        row.peer = peer;
        row.host = "=cmd";
        row.queries_received = 100;
        row.queries_after_warmup = load;
        row.stored_bytes = 50;
        writer.peer(&row);
    }
    finish(writer, dir, shape)
}

fn lines(dir: &Path, file: &str) -> Vec<String> {
    let text = fs::read_to_string(dir.join(file)).unwrap();
    text.lines().map(str::to_owned).collect()
}

#[test]
fn metrics_are_those_worked_out_on_paper() {
    let dir = tempfile::tempdir().unwrap();
    let metrics = write_run(dir.path(), shape());
    // After the warm-up: four rows, 3.5 s, 7 peer-seconds. From the first request: 2.5 s.
    let expected = [
        ("queries", 7.0),
        ("answered", 3.0),
        ("success_ratio", 0.6),
        ("hit_ratio", 0.4),
        ("response_mean_s", 0.3),
        ("response_p50_s", 0.2),
        ("response_p95_s", 0.7),
        ("response_p99_s", 0.7),
        ("complete_mean_s", 0.6),
        ("hops_mean", 1.0),
        ("stretch_mean", 1.5),
        ("goodput_bps", 24_000.0 / 2.5),
        ("peer_queries", 12.0),
        ("messages_per_peer_s", 4.0),
        ("control_bytes_per_peer_s", 40.0),
        ("distribution_bytes", 20.0),
        ("stored_bytes", 100.0),
        ("load_max_over_mean", 1.5),
        ("packet_hops", 400.0),
        ("packets_dropped", 4.0),
        ("upkeep_bytes_per_peer_s", 8.0),
        ("miss_share", 0.2),
        ("wrong_share", 0.0),
        ("timeout_share", 0.2),
        ("aborted_share", 1.0 / 7.0),
        ("pending_share", 1.0 / 7.0),
        ("located_mean_s", 0.15),
        ("located_p50_s", 0.1),
        ("located_p95_s", 0.35),
        ("located_p99_s", 0.35),
        ("download_rate_bps", 16_000.0 / 1.35),
        ("offered_bps", 48_000.0 / 2.5),
        ("active_goodput_bps", 24_000.0 / 2.5),
        ("active_control_bytes_per_peer_s", 42.0),
        ("active_upkeep_bytes_per_peer_s", 8.4),
        ("setup_control_bytes_per_peer", 35.0),
        ("groups", 2.5),
        ("overlay_queries", 1.0),
    ];
    assert_eq!(metrics.iter().count(), expected.len());
    for ((name, value), (expected_name, expected)) in metrics.iter().zip(expected) {
        assert_eq!(name, expected_name);
        let tolerance = if name.contains("_p") { 1e-4 } else { 1e-12 };
        let error = (value.unwrap() - expected).abs();
        assert!(error <= tolerance * expected, "{name} is {value:?}");
    }
}

#[test]
fn files_have_the_documented_form() {
    let dir = tempfile::tempdir().unwrap();
    write_run(dir.path(), shape());
    let queries = lines(dir.path(), "queries.csv");
    assert_eq!(
        queries[2],
        "1,2.500000000,0,,00ff,ok,,overlay,1,0.200000000,0.100000000,0.400000000,1000,\
         0.100000000,,0.300000000"
    );
    let seconds = lines(dir.path(), "timeseries.csv");
    assert!(seconds[0].starts_with(
        "time_s,peers_online,queries,answered,success_ratio,hit_ratio,response_mean_s,\
         goodput_bps,peer_queries,control_bytes,packets_dropped,"
    ));
    assert!(seconds[1].starts_with("0,2,0,0,,,,0,3,70,1,1,"));
    assert!(seconds[3].starts_with("2,2,3,3,1,0.6666666666666666,0.300000000,8000,"));
    assert!(seconds[5].starts_with("4,2,1,0,,,,16000,3,70,1,0.5,"));
    assert!(lines(dir.path(), "peers.csv")[1].starts_with("0,'=cmd,,,,false,"));
    let run = Run::read(dir.path()).unwrap();
    run.peers(|peer| assert_eq!(peer.host, "=cmd")).unwrap();
}

#[test]
fn requests_in_the_warm_up_are_traced_but_not_measured() {
    let dir = tempfile::tempdir().unwrap();
    let mut shape = shape();
    shape.warmup = Time::from_millis(2_600);
    let metrics = write_run(dir.path(), shape);
    assert_eq!(lines(dir.path(), "queries.csv").len(), 1 + 7);
    assert_eq!(metrics.get("response_mean_s"), Some(0.7));
    assert_eq!(metrics.get("goodput_bps"), Some(16_000.0 / 1.5));
}

#[test]
fn thinning_changes_the_files_but_not_the_metrics() {
    let (full, thin) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let mut thinned = shape();
    thinned.detail.queries = Rows::every(3);
    thinned.detail.links = Rows::NONE;
    thinned.detail.peers = Rows::NONE;
    let metrics = write_run(full.path(), shape());
    write_run(thin.path(), thinned);
    assert_eq!(lines(thin.path(), "queries.csv").len(), 1 + 3);
    assert!(!thin.path().join("peers.csv").exists());
    assert_eq!(Run::rebuild(thin.path()).unwrap().metrics, metrics);
    fs::remove_file(full.path().join("run_metrics.csv")).unwrap();
    assert_eq!(Run::rebuild(full.path()).unwrap().metrics, metrics);
}

#[test]
fn a_trace_that_was_cut_short_is_refused() {
    for file in ["queries.csv", "timeseries.csv", "peers.csv"] {
        let dir = tempfile::tempdir().unwrap();
        write_run(dir.path(), shape());
        fs::write(
            dir.path().join(file),
            lines(dir.path(), file)[..2].join("\n"),
        )
        .unwrap();
        let error = Run::rebuild(dir.path()).unwrap_err().to_string();
        assert!(error.contains(&format!("{file}: has 1 rows")), "{error}");
    }
}

#[test]
fn a_trace_too_large_to_read_is_an_error_but_the_recorded_metrics_stand() {
    let dir = tempfile::tempdir().unwrap();
    let metrics = write_run(dir.path(), shape());
    let sparse = fs::File::create(dir.path().join("queries.csv")).unwrap();
    sparse.set_len(513 << 20).unwrap();
    let run = Run::rebuild(dir.path()).unwrap();
    assert_eq!(run.metrics, metrics);
    assert!(run.is_too_large("queries.csv") && !run.is_too_large("peers.csv"));
    let error = run.queries(|_| {}).unwrap_err().to_string();
    assert!(error.contains("512 MiB"), "{error}");
}

#[test]
fn a_name_that_would_have_to_be_guessed_is_refused() {
    for (row, cause) in [(&b"1,gr\xf6\xdfe,1"[..], "UTF-8"), (b"1,,1", "no value")] {
        let dir = tempfile::tempdir().unwrap();
        write_run(dir.path(), shape());
        let file = [b"time_s,metric,value\n", row].concat();
        fs::write(dir.path().join("metrics.csv"), file).unwrap();
        let error = Run::rebuild(dir.path()).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_later_releases_metric_and_trace_key_are_no_obstacle() {
    let dir = tempfile::tempdir().unwrap();
    write_run(dir.path(), shape());
    for (file, old, new) in [
        ("run_metrics.csv", "groups,", "future_s,1.5\ngroups,"),
        ("run.json", r#""links""#, r#""future": true, "links""#),
    ] {
        let path = dir.path().join(file);
        let text = fs::read_to_string(&path).unwrap();
        assert!(text.contains(old));
        fs::write(path, text.replace(old, new)).unwrap();
    }
    let metrics = Run::rebuild(dir.path()).unwrap().metrics;
    assert_eq!(metrics.get("future_s"), Some(1.5));
}

#[test]
fn a_newer_format_is_refused() {
    let dir = tempfile::tempdir().unwrap();
    fs::write(dir.path().join("run.json"), r#"{"format_version": 2}"#).unwrap();
    let error = Run::read(dir.path()).unwrap_err().to_string();
    assert!(error.contains("format version 2"), "{error}");
}

#[test]
fn flows_alone_leave_the_query_metrics_empty() {
    let dir = tempfile::tempdir().unwrap();
    let mut shape = RunShape::default();
    shape.duration = Time::SECOND;
    let mut writer = RunWriter::create(dir.path(), shape).unwrap();
    writer.second(NetworkSecond::default()).unwrap();
    writer.link(&LinkRecord::default());
    let mut flow = FlowRecord::default();
    flow.id = "f";
    flow.sent_packets = 4;
    flow.received_packets = Some(3);
    writer.flow(&flow);
    let metrics = finish(writer, dir.path(), shape);
    assert_eq!(metrics.get("queries"), None);
    assert_eq!(metrics.get("flow_delivery_ratio"), Some(0.75));
    assert_eq!(lines(dir.path(), "flows.csv")[1], "f,4,3,0,,");
    assert!(!dir.path().join("queries.csv").exists());
    assert_eq!(Run::rebuild(dir.path()).unwrap().metrics, metrics);
}

#[test]
fn further_tables_and_packet_events_get_their_own_files() {
    const RANGES: Table = Table {
        file: "ranges.csv",
        columns: &["property", "response_s"],
    };
    let dir = tempfile::tempdir().unwrap();
    let mut writer = RunWriter::create(dir.path(), shape()).unwrap();
    writer.row(RANGES, &["a,b".into(), Time::from_millis(5).into()]);
    writer.packet(&PacketRecord {
        time: Time::from_picos(1_999),
        event: PacketEvent::Drop("queue"),
        from: "a",
        to: "b",
        source: "s",
        destination: "d",
        protocol: "udp",
        bytes: 60,
    });
    writer.finish().unwrap();
    assert_eq!(lines(dir.path(), "ranges.csv")[1], "\"a,b\",0.005000000");
    let packets = lines(dir.path(), "packets.csv");
    assert_eq!(packets[1], "0.000000001,drop,a,b,s,d,udp,60,queue");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_reported() {
    let dir = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink("/dev/full", dir.path().join("queries.csv")).unwrap();
    let mut writer = RunWriter::create(dir.path(), shape()).unwrap();
    (0..10_000).for_each(|_| writer.query(&QueryRecord::default()));
    assert!(writer.second(NetworkSecond::default()).is_err());
    let error = writer.finish().unwrap_err();
    assert_eq!(error.cause.kind(), std::io::ErrorKind::StorageFull);
    assert!(error.path.ends_with("queries.csv"));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn rebuilt_metrics_have_the_same_bits_and_percentiles_match_sorting(
        mut picos in prop::collection::vec((0..3_000_000_000_000u64, 1_000_000..1u64 << 50), 1..300),
        reported in prop::num::f64::NORMAL,
    ) {
        let dir = tempfile::tempdir().unwrap();
        let mut shape = RunShape::default();
        shape.duration = Time::from_picos(3_000_000_000_123);
        shape.peers = 1;
        let mut writer = RunWriter::create(dir.path(), shape).unwrap();
        picos.sort_unstable();
        for &(time, response) in &picos {
            let mut row = QueryRecord::default();
            row.time = Time::from_picos(time);
            row.outcome = Outcome::Ok;
            row.response = Some(Time::from_picos(response));
            row.direct = Some(Time::from_picos(time));
            writer.query(&row);
        }
        let mut network = NetworkSecond::default();
        network.peers_online = 1;
        network.messages = 1;
        (0..4).for_each(|_| writer.second(network).unwrap());
        writer.metric(Time::ZERO, "x", reported);
        writer.peer(&PeerRecord::default());
        let metrics = finish(writer, dir.path(), shape);
        prop_assert_eq!(&Run::rebuild(dir.path()).unwrap().metrics, &metrics);
        prop_assert_eq!(&Run::read(dir.path()).unwrap().metrics, &metrics);
        picos.sort_unstable_by_key(|&(_, response)| response);
        let exact = picos[(picos.len() * 95).div_ceil(100) - 1].1 as f64 / 1e12;
        prop_assert!((metrics.get("response_p95_s").unwrap() / exact - 1.0).abs() < 1e-4);
    }
}
