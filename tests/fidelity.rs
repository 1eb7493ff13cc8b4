//! The engine against the stored results of ns-2 and ns-3; see `docs/validation.md`.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use overlaysim::testing::Trial;

const UDP_DELAY_S: f64 = 1e-8;
const TCP_COMPLETION_S: f64 = 5e-5;

type Rows = Vec<BTreeMap<String, String>>;

fn folder(case: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/reference")
        .join(case)
}

fn read(path: &Path) -> Rows {
    let mut reader = csv::Reader::from_path(path).unwrap();
    reader.deserialize().map(Result::unwrap).collect()
}

fn simulate(case: &str) -> Rows {
    simulate_with(case, "")
}

fn simulate_with(case: &str, tcp: &str) -> Rows {
    let duration = fs::read_to_string(folder(case).join("duration")).unwrap();
    let [links, flows] = ["links.csv", "flows.csv"].map(|file| folder(case).join(file));
    let scenario = format!(
        "duration = '{}s'\nunderlay = {{ kind = 'file', file = {links:?} }}\ntraffic.file = {flows:?}\n[tcp]\n{tcp}",
        duration.trim()
    );
    Trial::new(&scenario).finish_and_read(|_, dir| read(&dir.join("flows.csv")))
}

fn mean(rows: &Rows, column: &str) -> f64 {
    let values = rows.iter().map(|row| row[column].parse::<f64>().unwrap());
    values.sum::<f64>() / rows.len() as f64
}

fn flow_by_flow(case: &str) {
    let (ours, theirs) = (simulate(case), read(&folder(case).join("ns3.csv")));
    assert_eq!(ours.len(), theirs.len());
    for (mine, other) in ours.iter().zip(&theirs) {
        for column in ["id", "sent_packets", "received_packets", "received_bytes"] {
            assert_eq!(
                mine[column], other[column],
                "{column} of flow {}",
                other["id"]
            );
        }
        for (column, tolerance) in [
            ("mean_delay_s", UDP_DELAY_S),
            ("completion_s", TCP_COMPLETION_S),
        ] {
            match [mine, other].map(|row| row[column].parse::<f64>().ok()) {
                [Some(got), Some(expected)] => {
                    assert!((got - expected).abs() <= tolerance, "{mine:?} {other:?}")
                }
                [got, expected] => assert_eq!(got, expected),
            }
        }
    }
}

/// Where loss or ties decide single packets, only totals can agree.
fn packets_received(case: &str, tolerance: f64) {
    let theirs = mean(&read(&folder(case).join("ns3.csv")), "received_packets");
    let error = mean(&simulate(case), "received_packets") / theirs - 1.0;
    assert!(error.abs() <= tolerance, "off by {error}");
}

/// With several losses in a window, ns-2's two NewReno agents differ from each other.
fn mean_completion(case: &str) {
    let [a, b] = ["ns2.csv", "ns2_full.csv"]
        .map(|file| mean(&read(&folder(case).join(file)), "completion_s"));
    let got = mean(&simulate(case), "completion_s");
    assert!(
        (0.9 * a.min(b)..=1.1 * a.max(b)).contains(&got),
        "{got} against {a} and {b}"
    );
}

/// Our flows and ns-3's, with the TCP that a file of results is named for.
fn modern(case: &str, variant: &str) -> [Rows; 2] {
    let tcp = match variant {
        "newreno_sack" => "sack = true",
        "cubic_sack" => "sack = true\ncongestion = 'cubic'",
        "cubic_sack_delayed" => "sack = true\ncongestion = 'cubic'\ndelayed_ack = '40ms'",
        _ => unreachable!(),
    };
    let theirs = read(&folder(case).join(format!("ns3_{variant}.csv")));
    [simulate_with(case, tcp), theirs]
}

fn modern_completion(case: &str, variant: &str, tolerance: f64) {
    let [ours, theirs] = modern(case, variant).map(|rows| mean(&rows, "completion_s"));
    println!("{case} {variant}: {ours:.3} s, ns-3 {theirs:.3} s");
    assert!((ours / theirs - 1.0).abs() <= tolerance, "{variant}");
}

fn modern_without_loss(case: &str) {
    modern_completion(case, "newreno_sack", 0.001);
    modern_completion(case, "cubic_sack", 0.001);
    modern_completion(case, "cubic_sack_delayed", 0.15);
}

/// Once packets are lost, delayed acknowledgements alone move ns-3's CUBIC by up to 18%.
fn modern_with_loss(case: &str) {
    modern_completion(case, "newreno_sack", 0.15);
    modern_completion(case, "cubic_sack", 0.25);
    modern_completion(case, "cubic_sack_delayed", 0.25);
}

#[test]
fn m4_long_fat_loses_as_many_segments_with_newreno() {
    let sent = |rows: Rows| Vec::from_iter(rows.iter().map(|row| row["sent_packets"].clone()));
    let [ours, theirs] = modern("m4_long_fat", "newreno_sack").map(sent);
    assert_eq!(ours, theirs);
}

macro_rules! cases {
    ($($case:ident: $check:ident $($tolerance:literal)?,)*) => {$(
        #[test]
        fn $case() {
            $check(stringify!($case) $(, $tolerance)?);
        }
    )*};
}

cases! {
    a_one_packet: flow_by_flow,
    a2_long_chain: flow_by_flow,
    b_udp_overload: flow_by_flow,
    b2_udp_overload_ties: packets_received 0.002,
    b3_queue_burst: flow_by_flow,
    c_udp_dumbbell: flow_by_flow,
    d_udp_loss: packets_received 0.003,
    d2_udp_loss_overload: packets_received 0.01,
    e1_tcp_short: flow_by_flow,
    e2_tcp_long: flow_by_flow,
    e3_tcp_partial_segment: flow_by_flow,
    f_tcp_small_queue: mean_completion,
    f2_tcp_small_queue_long: mean_completion,
    f3_tcp_queue_sweep: mean_completion,
    f4_tcp_one_fast_retransmit: flow_by_flow,
    f5_tcp_tail_loss_rto: flow_by_flow,
    f6_tcp_syn_loss: flow_by_flow,
    g_tcp_four_flows: mean_completion,
    g2_tcp_four_flows_x20: mean_completion,
    h_tcp_loss: mean_completion,
    i_transit_stub: flow_by_flow,
    i2_transit_stub_ties: packets_received 0.005,
    m1_no_loss: modern_without_loss,
    m2_slow_start_overshoot: modern_with_loss,
    m3_random_loss: modern_with_loss,
    m4_long_fat: modern_with_loss,
    m5_shared_uplink: modern_with_loss,
}
