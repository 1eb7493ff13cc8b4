//! Every importer, on small files whose answers are plain from their text.

mod graphs;
mod lists;
mod matrices;
mod queues;
mod unused;
mod weights;

use std::path::PathBuf;

use overlaysim_input::{InputError, Text, read_text};
use overlaysim_underlay::{Channel, Format, NodeKind, Routes, Topology, Underlay, UnderlayConfig};
use overlaysim_units::{Bandwidth, Time};

const RTT_IN_SECONDS: &str = "delay_unit = 's'\nround_trip = true";

fn path(file: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests", "files", file]
        .iter()
        .collect()
}

fn content(file: &str) -> String {
    read_text(path(file)).unwrap().as_str().to_owned()
}

fn open(file: &str, settings: &str) -> Topology {
    Topology::read(
        &read_text(path(file)).unwrap(),
        &toml::from_str(settings).unwrap(),
    )
    .unwrap()
}

fn parse(content: &str, settings: &str) -> Result<Topology, InputError> {
    Topology::read(
        &Text::decode("f", content.into())?,
        &toml::from_str(settings).unwrap(),
    )
}

fn build(file: &str, settings: &str, peers: u32, servers: u32) -> Underlay {
    let file = toml::Value::from(path(file).to_str().unwrap());
    let settings = format!("kind = 'file'\nfile = {file}\n{settings}");
    let config: UnderlayConfig = toml::from_str(&settings).unwrap();
    config.load().unwrap().build(1, peers, servers)
}

fn millis(topology: &Topology, from: &str, to: &str) -> f64 {
    topology.path(from, to).unwrap().unwrap().delay.secs_f64() * 1e3
}

fn said(topology: &Topology) -> String {
    topology.warnings().join("\n")
}

fn first_channel(topology: &Topology) -> Channel {
    topology.underlay().graph.raw_edges()[0].weight.forward
}

#[test]
fn each_format_is_recognised_and_gives_its_counts_and_path() {
    use Format::*;
    // Twenty degrees of the equator, at 200 km a millisecond.
    let arc = 6_371.0 * 20f64.to_radians() / 200.0;
    for (file, format, sizes, [from, to], expected) in [
        ("links.csv", Csv, [4, 4, 1], ["0", "3"], 8.0),
        ("stubs.alt", GtitmAlt, [4, 3, 1], ["3", "S:0.0/0.1"], 90.0),
        ("stubs.gb", GtitmGb, [4, 3, 1], ["3", "S:0.0/0.1"], 90.0),
        ("routers.brite", Brite, [3, 3, 1], ["7", "9"], 1.5),
        ("inet.txt", Inet, [3, 2, 1], ["0", "2"], 4.5),
        ("orbis.txt", Orbis, [4, 3, 1], ["5", "8"], 15.0),
        ("map.cch", RocketfuelCch, [4, 2, 2], ["1", "4"], 10.0),
        (
            "latencies.intra",
            RocketfuelIntra,
            [3, 2, 1],
            ["Bodo,+NO3", "Oslo,+NO1"],
            10.0,
        ),
        ("zoo.graphml", Graphml, [4, 2, 2], ["West & Co", "2"], arc),
        ("zoo.gml", Gml, [4, 2, 2], ["West & Co", "2"], arc),
        ("shadow.gml", Gml, [2, 1, 1], ["1", "0"], 20.0),
        ("king.top", King, [3, 3, 1], ["3", "1"], 30.0),
        ("square.txt", Matrix, [4, 5, 1], ["0", "2"], 30.0),
        ("node_link.json", NodeLink, [2, 1, 1], ["a", "b"], 70.0),
        ("gexf_latency.gexf", Gexf, [2, 1, 1], ["a", "b"], 70.0),
        (
            "sndlib.xml",
            Sndlib,
            [2, 1, 1],
            ["a", "b"],
            arc * 9.0 / 20.0,
        ),
        ("ns2_links.tcl", Ns2, [3, 2, 1], ["0", "2"], 75.0),
        ("sgb2ns.tcl", Ns2, [3, 2, 1], ["0", "2"], 75.0),
        (
            "as_relationships.txt",
            Caida,
            [4, 3, 1],
            ["64502", "64503"],
            15.0,
        ),
        (
            "networkx_default.edgelist",
            EdgeList,
            [3, 2, 1],
            ["a", "c"],
            75.0,
        ),
        ("edges_count_line.txt", Orbis, [5, 4, 1], ["0", "4"], 20.0),
        (
            "edges_commented_header.txt",
            Csv,
            [3, 2, 1],
            ["0", "2"],
            75.0,
        ),
        ("snap_signed.txt", Csv, [3, 2, 1], ["64500", "64502"], 10.0),
        ("links_nfd.csv", Csv, [3, 3, 1], ["lima", "rome"], 75.0),
        (
            "links_nfd.csv",
            Csv,
            [3, 3, 1],
            ["Zu\u{308}rich", "Z\u{fc}rich"],
            0.0,
        ),
        ("shadow_packed.gml.xz", Gml, [2, 1, 1], ["0", "1"], 40.0),
        ("topohub_planar.gml", Gml, [2, 1, 1], ["0", "1"], 2.5),
        ("named_entity.gml", Gml, [2, 1, 1], ["Zürich", "b"], 10.0),
        (
            "networkx_infinite_bandwidth.gml",
            Gml,
            [3, 2, 1],
            ["a", "c"],
            75.0,
        ),
        (
            "yed_labels_group.graphml",
            Graphml,
            [4, 2, 2],
            ["a", "c"],
            75.0,
        ),
        (
            "nested_directed.graphml",
            Graphml,
            [4, 2, 2],
            ["b", "a"],
            50.0,
        ),
        (
            "default_and_explicit.graphml",
            Graphml,
            [2, 1, 1],
            ["a", "b"],
            2.0,
        ),
        (
            "comment_in_value.graphml",
            Graphml,
            [2, 1, 1],
            ["a", "b"],
            40.0,
        ),
        ("flat.spec", GtitmSpec, [6, 15, 1], ["0", "5"], 5.0),
    ] {
        let topology = open(file, if format == Matrix { RTT_IN_SECONDS } else { "" });
        let counts = topology.counts();
        assert_eq!(topology.format(), format);
        assert_eq!(format.to_string().parse(), Ok(format));
        assert_eq!(
            [counts.nodes, counts.links, counts.components],
            sizes,
            "{file}"
        );
        assert!(
            (millis(&topology, from, to) - expected).abs() < 1e-6,
            "{file}"
        );
    }
}

#[test]
fn a_link_table_without_peers_is_exactly_the_file() {
    let underlay = build("links.csv", "", 0, 0);
    assert_eq!(underlay.graph.node_count(), 4);
    let links: Vec<_> = underlay.graph.edge_weights().map(|l| l.forward).collect();
    assert_eq!((links[1].queue, links[1].loss), (30, 0.01));
    assert_eq!(links[3].bandwidth, Bandwidth::from_bps(100_000_007));
    assert_eq!(links[3].delay, Time::from_picos(1_000_000_001));
    assert_eq!(open("links.csv", "").warnings(), [""; 0]);
}

#[test]
fn link_tables_go_by_many_column_names() {
    for (content, settings) in [
        (
            "Source;Target;Latency (ms);Capacity [Mbit/s]\nx;y;2,5;10\n",
            "",
        ),
        ("dst,src,rtt_ms,bw_kbps\ny,x,5,10000\n", ""),
        ("from,to,delay,bandwidth\nx,y,2500us,10 Mbps\n", ""),
        (
            "u v delay rate\nx y 2.5 0.01\n",
            "delay_unit = 'ms'\nbandwidth_unit = 'Gbps'",
        ),
        (
            "node1\tnode2\tdistance_km\nx\ty\t500\n",
            "imported.bandwidth = '10Mbps'",
        ),
        (
            "a,b,delay_ms,bw_bps\nx,y,2.5,1\n",
            "keep_bandwidth = false\nimported.bandwidth = '10Mbps'",
        ),
    ] {
        let topology = parse(content, settings).unwrap();
        let link = first_channel(&topology);
        let expected = (Time::from_micros(2_500), Bandwidth::from_mbps(10));
        assert_eq!((link.delay, link.bandwidth), expected, "{content}");
    }
}

/// One link with one property, as a table and as GraphML.
fn with_property(name: &str, value: &str) -> [Result<Topology, InputError>; 2] {
    let table = format!("a,b,{name}\nx,y,{value}\n");
    let graphml = format!(
        "<graphml><graph><node id='x'/><node id='y'/><edge source='x' target='y'>\
         <data key='{name}'>{value}</data></edge></graph></graphml>"
    );
    [parse(&table, ""), parse(&graphml, "")]
}

#[test]
fn a_name_keeps_the_unit_that_it_states_and_gains_none() {
    for read in with_property("Delay (\u{b5}s)", "250") {
        assert_eq!(first_channel(&read.unwrap()).delay, Time::from_micros(250));
    }
    for read in with_property("Loss (%)", "0.5") {
        assert_eq!(first_channel(&read.unwrap()).loss, 0.005);
    }
    let [table, _] = with_property("Loss (%)", "0.5%");
    assert_eq!(first_channel(&table.unwrap()).loss, 0.005);
    for read in with_property("delays", "5") {
        assert!(read.unwrap_err().cause.contains("no unit"));
    }
}

#[test]
fn a_heading_in_bytes_is_not_read_as_bits() {
    for (name, mbps) in [
        ("bw_Mbps", 5),
        ("BW_MBPS", 5),
        ("bw_MBps", 40),
        ("Rate (MB/s)", 40),
        ("rate GBps", 40_000),
    ] {
        for read in with_property(name, "5") {
            assert_eq!(
                first_channel(&read.unwrap()).bandwidth,
                Bandwidth::from_mbps(mbps),
                "{name}"
            );
        }
    }
}

#[test]
fn a_key_of_another_kind_of_underlay_is_warned_of() {
    for (settings, key) in [
        ("delay_unit = 'ms'", "delay_unit"),
        ("diameter = '1s'", "diameter"),
        ("imported.jitter = '1ms'\nstub.loss = 0.1", "imported"),
        ("kind = 'plane'\nstub.discipline = 'codel'", "stub"),
        (
            "kind = 'ring'\ndelay_per_length = '1ms'",
            "delay_per_length",
        ),
        (
            "kind = 'sites'\ndelays = [['5ms']]\nimported.jitter = '1ms'",
            "imported",
        ),
        (
            "kind = 'ring'\ndiameter = '1s'\nstub_routers = 3",
            "stub_routers",
        ),
    ] {
        let config: UnderlayConfig = toml::from_str(settings).unwrap();
        let expected = format!("underlay.{key} has no effect in this scenario");
        assert_eq!(config.load().unwrap().warnings(), [expected]);
    }
}

#[test]
fn graphml_takes_one_for_true_and_gml_takes_hexadecimal_entities() {
    let graphml =
        "<graphml><key id='d' for='edge' attr.name='delay_ms'/><graph><node id='x'/><node id='y'/>
        <edge source='x' target='y' directed='1'><data key='d'>2</data></edge>
        <edge source='y' target='x' directed='1'><data key='d'>6</data></edge></graph></graphml>";
    let topology = parse(graphml, "").unwrap();
    assert_eq!(
        [millis(&topology, "x", "y"), millis(&topology, "y", "x")],
        [2.0, 6.0]
    );
    let gml = r#"graph [ node [ id 0 label "Z&#xFC;rich" ] node [ id 1 label "Bern" ]
        edge [ source 0 target 1 delay_ms 4 ] ]"#;
    assert_eq!(millis(&parse(gml, "").unwrap(), "Zürich", "Bern"), 4.0);
}

#[test]
fn small_weights_keep_their_size() {
    let links = "a,b,weight\nx,y,1e-9\ny,z,1e-9\nx,z,4e-9\n";
    let path = parse(links, "").unwrap().path("x", "z").unwrap().unwrap();
    assert_eq!(path.least_weight, Some(2e-9));
}

#[test]
fn nothing_is_assumed_or_left_out_in_silence() {
    for (content, expected) in [
        ("a,b,delay_ms\nx,y,20\ny,x,\n", "no delay or distance (1)"),
        ("a,b,delay_ms\nx,y,20\nx,y,\n", "no delay or distance (1)"),
        ("a,b\na,b\nb,c\n", "repeat the header (1)"),
        ("a,b,weight\nx,y,7\ny,z,\n", "without a weight (1)"),
        ("a,b,weight\nx,y,7\ny,x,9\n", "two weights (1)"),
        ("a,b,weight\nx,y,1e9\ny,z,0.2\n", "very small weights (1)"),
    ] {
        let warnings = parse(content, "").unwrap().warnings().join("\n");
        assert!(warnings.contains(expected), "{content}{warnings}");
    }
}

#[test]
fn a_list_whose_first_link_looks_like_a_header_keeps_it() {
    assert_eq!(parse("a b\nb c\n", "").unwrap().counts().links, 2);
    assert_eq!(parse("a b\nx y\n", "").unwrap().counts().links, 1);
    assert_eq!(parse("c b 1\nb a 2\n", "").unwrap().counts().links, 2);
    assert_eq!(parse("from to\na b\nb c\n", "").unwrap().counts().links, 2);
    let named = parse("# src dst delay_ms\na b 70\nb c 5\n", "").unwrap();
    assert_eq!(millis(&named, "a", "c"), 75.0);
}

#[test]
fn rows_each_way_are_directions_and_other_repeats_are_parallel_links() {
    let directions = parse("a,b,delay_ms\nx,y,1\ny,x,2\n", "").unwrap();
    assert_eq!(millis(&directions, "y", "x"), 2.0);
    let parallel = parse("a,b,delay_ms\nx,y,3\ny,x,2\ny,z,1\n", "").unwrap();
    assert_eq!(millis(&parallel, "x", "y"), 2.0);
}

#[test]
fn each_untidiness_gets_one_warning() {
    for file in ["zoo.graphml", "zoo.gml"] {
        let topology = open(file, "");
        let expected = [
            "self-loops (1)",
            "parallel links (1)",
            "repeated labels (1)",
            "nodes without coordinates (1)",
            "assumed 5us per km",
            "without a bandwidth (1): assumed 1Gbps",
            "2 components",
        ];
        let mut warnings = topology.warnings().to_vec();
        let ignored = warnings.extract_if(.., |warning| warning.contains("ignored"));
        assert!(String::from_iter(ignored).contains("\"LinkSpeed\"") || file == "zoo.graphml");
        assert_eq!(warnings.len(), expected.len());
        for (warning, expected) in warnings.iter().zip(expected) {
            assert!(
                warning.contains(file) && warning.contains(expected),
                "{warning}"
            );
        }
        let first = topology.underlay().graph.edge_weights().next().unwrap();
        assert_eq!(first.forward.bandwidth, Bandwidth::from_mbps(155));
        assert!(topology.node("East").unwrap_err().cause.contains("several"));
        assert_eq!(topology.path("0", "3"), Ok(None));
    }
}

#[test]
fn weights_are_not_taken_for_delays() {
    let path = open("weights.intra", "")
        .path("Oslo,+NO1", "Bodo,+NO3")
        .unwrap()
        .unwrap();
    assert_eq!(
        (path.delay, path.least_weight),
        (Time::from_millis(10), Some(3.5))
    );
    let stated = open("weights.intra", "delay_unit = 'ms'");
    assert_eq!(millis(&stated, "Oslo,+NO1", "Bodo,+NO3"), 3.5);
}

#[test]
fn hosts_attach_in_the_largest_component_and_to_the_right_tier() {
    let map = build("map.cch", "", 60, 1);
    let router = |host| map.name(map.router_of(host));
    assert!(map.peer_hosts.iter().all(|&host| router(host) != "9"));
    assert_eq!(router(map.server_hosts[0]), "2");
    assert_eq!(map.name(map.peer_hosts[4]), "host4");
    for (file, routers, stubs) in [
        ("stubs.alt", 4, 2),
        ("stubs.gb", 4, 2),
        ("transit-stub.spec", 28, 8),
    ] {
        let underlay = build(file, "", 200, 1);
        assert_eq!(underlay.graph.node_count(), routers + 201);
        let domains = underlay
            .peer_hosts
            .iter()
            .map(|&h| underlay.stub_domain(h).unwrap());
        assert_eq!(domains.max(), Some(stubs - 1));
        let hub = underlay.router_of(underlay.server_hosts[0]);
        assert!(matches!(underlay.graph[hub].kind, NodeKind::Transit { .. }));
    }
}

#[test]
fn components_are_a_warning_only_for_hosts() {
    let blueprint = UnderlayConfig::from_file(path("map.cch")).load().unwrap();
    let mentions = |warnings: &[String]| warnings.iter().any(|w| w.contains("2 components"));
    assert!(mentions(blueprint.host_warnings()) && !mentions(blueprint.warnings()));
}

#[test]
fn shadows_host_rates_go_on_the_access_links() {
    let underlay = build("shadow.gml", "", 5, 0);
    for link in underlay.graph.edge_weights().skip(1) {
        assert_eq!(link.forward.bandwidth, Bandwidth::from_bps(1 << 20));
        assert_eq!(link.backward.bandwidth, Bandwidth::from_mbps(1_000));
    }
}

#[test]
fn packets_on_a_matrix_take_the_pairs_own_delay() {
    let routes = Routes::new(build("square.txt", RTT_IN_SECONDS, 8, 0).into());
    let delay = |from: u32, to: u32| routes.delay(from.into(), to.into()).unwrap().micros();
    assert_eq!(
        [delay(0, 1), delay(1, 0), delay(0, 2)],
        [10_000, 20_000, 50_000]
    );
    assert_eq!(delay(0, 3), 40_000, "the other direction");
    assert_eq!(delay(1, 3), 30_000, "the median");
    let graph = &routes.underlay().graph;
    assert!((0..4).all(|site| graph.edges(site.into()).count() == 2));
    let unstated = UnderlayConfig::from_file(path("square.txt"))
        .load()
        .unwrap_err();
    assert!(unstated.cause.contains("delay_unit"));
}

#[test]
fn a_matrix_may_have_names_and_a_title() {
    for (content, from, to) in [
        ("Delays\n\n;x;y;z\nx;0;1,5;9\ny;2;0;9\nz;9;9;0\n", "x", "y"),
        (",7,8,9\n7,0,1.5,9\n8,2,0,9\n9,9,9,0\n", "7", "8"),
        ("x,y,z\n,1.5,9\n2,,9\n9,NaN,\n", "x", "y"),
        ("0  1.5 9 \n2 0 9\n9 9 0", "0", "1"),
    ] {
        let topology = parse(content, "delay_unit = 'ms'\nround_trip = false").unwrap();
        assert_eq!(
            (topology.counts().nodes, millis(&topology, from, to)),
            (3, 1.5)
        );
    }
}

#[test]
fn refusals_name_the_line_and_the_cause() {
    let (deep_gml, deep_xml) = ("graph [ ".repeat(100_000), "<a>".repeat(100_000));
    for (content, line, cause) in [
        ("a,b,delay\nx,y,5\n", Some(2), "no unit"),
        (
            "a,b,loss\nx,y,0\nx,z,5\n",
            Some(3),
            "loss must be from 0 to 1",
        ),
        ("a,b,bandwidth_bps\nx,y,0\n", Some(2), "at least 1bps"),
        ("a,b\n", None, "no nodes"),
        (
            "0,1,1000,0.1\n1,2,1000,0.1\n",
            Some(1),
            "needs a header row",
        ),
        (",x,y\ny,0,1\nx,2,0\n", None, "no delay above 0"),
        (
            "3 2\n0 0 0\n1 1 1\n2 2 2\n0 1 5\n",
            Some(1),
            "states 2 links",
        ),
        (
            "graph [\nnode [ id 0 ]\nnode [ id 0 ]\n]",
            Some(3),
            "declared twice",
        ),
        (
            "graph [\nnode [ id 0 ]\nedge [ source 0 target 1 ]\n]",
            Some(3),
            "not declared",
        ),
        (
            "graph [ node [ id 0 lat 95 lon 0 ] node [ id 1 ] edge [ source 0 target 1 ] ]",
            None,
            "place on Earth",
        ),
        ("graph [\nnode [ id 0\n", Some(2), "never closed"),
        ("\n<graphml>\n<graph>\n</graphml>", Some(4), "well-formed"),
        (&deep_gml, Some(1), "nested deeper"),
        (&deep_xml, Some(1), "nested deeper"),
        (
            "ts 1\n2000 0 0\n2000 1 3 1\n2000 1 3 1\n9 1 3 1\n",
            None,
            "limit",
        ),
        ("0\t1,234\t7\n5\t0\t7\n7\t7\t0\n", Some(1), "ambiguous"),
        (
            "0,x,1,1\n1,0,1,1\n1,1,0,1\n1,1,1,0\n",
            Some(1),
            "\"x\" is not a number",
        ),
        (
            "a,bw_bps,delay_s,queue,loss\nx,1,1,1,0\n",
            Some(1),
            "no column `b`",
        ),
        ("avgdeg 3.74\nbicomp 35\n", None, "no known topology format"),
        ("hier 1\n", Some(1), "import its .gb"),
        (
            "topology E2EGraph 9999999\nnode 1\n",
            Some(1),
            "states 9999999 nodes",
        ),
        (
            "Dear reader of this letter\n",
            None,
            "no known topology format",
        ),
    ] {
        let error = parse(content, "").unwrap_err();
        assert!(error.line == line && error.cause.contains(cause), "{error}");
    }
}
