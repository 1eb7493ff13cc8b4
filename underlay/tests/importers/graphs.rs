//! The formats whose nodes and edges have attributes.

use super::*;

fn gml_edge(attributes: &str) -> Topology {
    let nodes = "node [ id 0 ] node [ id 1 ]";
    parse(
        &format!("graph [ {nodes} edge [ source 0 target 1 {attributes} ] ]"),
        "",
    )
    .unwrap()
}

#[test]
fn shadows_units_are_read_in_every_spelling() {
    for (latency, nanos) in [
        ("5 nanoseconds", 5),
        ("5\u{3bc}s", 5_000),
        ("5 millisecond", 5_000_000),
        ("5 secs", 5_000_000_000),
        ("2 m", 120_000_000_000),
        ("2 minutes", 120_000_000_000),
        ("1 hr", 3_600_000_000_000),
    ] {
        let channel = first_channel(&gml_edge(&format!("latency \"{latency}\"")));
        assert_eq!(channel.delay, Time::from_nanos(nanos), "{latency}");
    }
    for (rate, bits) in [
        ("800 bits", 800),
        ("5 Kbit", 5_000),
        ("5 kilobit", 5_000),
        ("5Mbits", 5_000_000),
        ("2 mebibits", 2 << 20),
        ("0.5 Tibit", 1 << 39),
        ("+INF", 1_000_000_000_000),
    ] {
        let channel = first_channel(&gml_edge(&format!("bandwidth \"{rate}\"")));
        assert_eq!(channel.bandwidth, Bandwidth::from_bps(bits), "{rate}");
    }
}

#[test]
fn shadows_node_loss_goes_on_the_access_links() {
    for (settings, expected) in [("", 0.2), ("access.loss = 0.5", 0.6)] {
        let underlay = build("shadow1_node_loss.graphml", settings, 4, 0);
        let links = Vec::from_iter(underlay.graph.edge_weights().skip(1));
        let mut losses = links
            .iter()
            .flat_map(|link| [link.forward.loss, link.backward.loss]);
        assert!(links.len() == 4 && losses.all(|loss| (loss - expected).abs() < 1e-12));
    }
}

#[test]
fn an_export_keeps_what_lies_within_a_site() {
    let gml = "graph [ node [ id 0 host_bandwidth_up \"1 Gbit\" packet_loss 0.5 ] \
               edge [ source 0 target 0 latency \"40 ms\" packet_loss 0.25 ] ]";
    let export = parse(gml, "").unwrap().export(Format::Graphml).unwrap();
    let back = parse(&export, "").unwrap();
    let within = back.underlay().within_site(0.into()).unwrap();
    assert_eq!((within.delay, within.loss), (Time::from_millis(40), 0.25));
    assert!(
        back.export(Format::Graphml)
            .unwrap()
            .contains("\"host_loss\">0.5<")
    );
}

#[test]
fn mininets_attributes_get_their_warnings_and_can_be_named() {
    let said = said(&open(
        "mininet_attributes.graphml",
        "bandwidth_unit = 'Mbps'",
    ));
    assert!(
        said.contains("a loss of 1 (1)") && said.contains("\"max_queue_size\""),
        "{said}"
    );
    let settings = "bandwidth_unit = 'Mbps'\ncolumns.queue = 'max_queue_size'";
    assert_eq!(
        first_channel(&open("mininet_attributes.graphml", settings)).queue,
        25
    );
}

#[test]
fn node_link_json_is_read_as_each_program_writes_it() {
    for content in [
        r#"{"nodes": [{"name": "x"}, {"name": "y"}], "links": [{"source": 1, "target": 0, "delay_ms": 2.5}]}"#,
        r#"{"graph": {"delay_unit": "us"}, "directed": true, "nodes": [{"id": "x"}, {"id": "y"}],
            "edges": [{"source": "y", "target": "x", "delay": 9}, {"source": "x", "target": "y", "delay": 2500}]}"#,
        r#"{"nodes": [{"id": 7, "name": "x", "pos": [0, 0]}, {"id": 0, "name": "y", "pos": [1, 1]}],
            "edges": [{"source": 7, "target": 0, "dist": 500, "bw_mbps": Infinity, "ecmp_fwd": {"uni": 1}}]}"#,
    ] {
        assert_eq!(
            millis(&parse(content, "").unwrap(), "x", "y"),
            2.5,
            "{content}"
        );
    }
    let error = parse(
        "{\"nodes\": [{\"id\": 1}],\n\"edges\": [{\"source\": 1, \"target\": 0}]}",
        "",
    );
    assert_eq!(
        error.unwrap_err().to_string(),
        "f:2: the node \"0\" is not declared"
    );
}

#[test]
fn gexf_has_defaults_directions_and_ids_for_each_class() {
    let gexf = "<gexf><graph defaultedgetype='directed'>
        <attributes class='node'><attribute id='0' title='stub_domain'/></attributes>
        <attributes class='edge'><attribute id='0' title='delay_ms'><default>7</default></attribute></attributes>
        <nodes><node id='0' label='x'><attvalues><attvalue for='0' value='3'/></attvalues></node>
        <node id='1' label='y'/></nodes>
        <edges><edge source='0' target='1' weight='4'/>
        <edge source='1' target='0' weight='4'><attvalues><attvalue for='0' value='2'/></attvalues></edge></edges>
        </graph></gexf>";
    let topology = parse(gexf, "").unwrap();
    assert_eq!(
        [millis(&topology, "x", "y"), millis(&topology, "y", "x")],
        [7.0, 2.0]
    );
    assert_eq!(topology.underlay().stub_domain(0.into()), Some(3));
    assert_eq!(
        topology.path("x", "y").unwrap().unwrap().least_weight,
        Some(4.0)
    );
}

#[test]
fn sndlibs_installed_capacity_is_used_if_it_has_a_unit() {
    let module =
        "<preInstalledModule><capacity>40.0</capacity><cost>9</cost></preInstalledModule></link>";
    let bare = content("sndlib.xml").replace("</link>", module);
    let stated = bare.replace(
        "<networkStructure>",
        "<meta><unit>MBITPERSEC</unit></meta><networkStructure>",
    );
    for (content, settings, mbps) in [
        (&stated, "", 40),
        (&bare, "bandwidth_unit = 'Mbps'", 40),
        (&bare, "", 1_000),
    ] {
        let topology = parse(content, settings).unwrap();
        assert_eq!(
            first_channel(&topology).bandwidth,
            Bandwidth::from_mbps(mbps)
        );
        assert_eq!(
            said(&topology).contains("capacities have no unit"),
            mbps != 40
        );
    }
}
