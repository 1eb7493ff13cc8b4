//! Everything in a file is used, or named in a warning.

use super::*;

/// A good file, a part of it, and what is put after that part.
const ADDITIONS: [(&str, &str, &str); 46] = [
    ("links.csv", "loss", ",zebra"),
    ("links.csv", "", "zebra,1\n"),
    ("zoo.gml", "", "zebra 1\n"),
    ("zoo.gml", "graph [", " zebra 1"),
    ("zoo.gml", "id 0", " zebra [ x 1 ]"),
    ("zoo.gml", "target 1", " zebra 1"),
    ("shadow.gml", "target 0", " zebra 1"),
    (
        "comment_in_value.graphml",
        "</data>",
        "<data key='zebra'>1</data>",
    ),
    ("comment_in_value.graphml", "<node id=\"a\"", " zebra='1'"),
    ("comment_in_value.graphml", "</edge>", "<zebra/>"),
    (
        "comment_in_value.graphml",
        "\"delay_ms\"/>",
        "<key id='zebra'><default>1</default></key>",
    ),
    (
        "gexf_latency.gexf",
        "<attvalues>",
        "<attvalue for='zebra' value='1'/>",
    ),
    ("gexf_latency.gexf", "label=\"a\"", " zebra='1'"),
    ("gexf_latency.gexf", "<nodes>", "<zebra/>"),
    ("sndlib.xml", "</target>", "<zebra>1</zebra>"),
    ("sndlib.xml", "</y>", "<zebra>1</zebra>"),
    ("sndlib.xml", "</networkStructure>", "<zebra/>"),
    ("node_link.json", "{", r#""zebra":1,"#),
    ("node_link.json", r#""id":"a""#, r#","zebra":1"#),
    ("node_link.json", "70", r#","zebra":[1]"#),
    ("networkx_default.edgelist", "70.0", ", 'zebra': 1"),
    ("networkx_default.edgelist", "}\n", "c d zebra\n"),
    ("ns2_links.tcl", "DropTail\n", "$ns zebra 1\n"),
    ("ns2_links.tcl", "DropTail", " zebra"),
    ("as_relationships.txt", "64502|0", "|zebra"),
    ("routers.brite", "RT_NODE", " zebra"),
    ("routers.brite", "E_RT\tU", " zebra"),
    ("routers.brite", "Edges )\n", "zebra 1\n"),
    ("stubs.alt", "0 1 3 2", " zebra"),
    ("stubs.alt", "T:0.0 0 0", " zebra"),
    ("stubs.gb", "V1,0,3,2", ",zebra"),
    ("stubs.gb", "Checksum 1\n", "zebra\n"),
    ("flat.spec", "\n", "6 10 3 1 1 1 zebra\n"),
    ("map.cch", "r0", " zebra"),
    ("king.top", "loss_rate 0\n", "zebra 1\n"),
    ("king.top", "node 1", " zebra"),
    ("square.txt", "", "zebra\n"),
    ("matrix_diagonal.csv", "90,60\n", "zebra,1,2,3\n"),
    ("region_pings.json", "{", r#""zebra":"new","#),
    ("pings_repeated.csv", "rtt_ms", ",zebra"),
    // In these formats a line of another shape is a fault, and the refusal names it.
    ("inet.txt", "\n1", " 1 1 zebra"),
    ("orbis.txt", "7 8", " zebra"),
    ("latencies.intra", "\n", "x y 1 zebra\n"),
    ("king.top", "2,3 20", " zebra"),
    ("as_relationships.txt", "64502|0\n", "zebra\n"),
    ("region_pings.json", "200", r#","rome":"zebra""#),
];
const REFUSED: usize = 6;

#[test]
fn every_reader_names_what_is_added_to_a_good_file() {
    for (place, (file, part, added)) in ADDITIONS.into_iter().enumerate() {
        let settings = if file.starts_with("pings") {
            "format = 'pings'"
        } else {
            ""
        };
        let changed = content(file).replacen(part, &format!("{part}{added}"), 1);
        let read = parse(&changed, settings);
        assert_eq!(
            read.is_err(),
            place >= ADDITIONS.len() - REFUSED,
            "{changed}{read:?}"
        );
        let said = read.map_or_else(|error| error.cause, |topology| said(&topology));
        assert!(said.contains("zebra"), "{changed}{said}");
    }
}

#[test]
fn a_known_name_is_named_too_where_it_is_of_no_use() {
    assert!(said(&open("unknown_attribute.gml", "")).contains("\"bit_error_rate\""));
    let gml = "graph [ node [ id 0 x 1 delay_ms 2 ] node [ id 1 ] \
               edge [ source 0 target 1 latency_ms 2 delay_ms 1 label \"e\" ] ]";
    let said = said(&parse(gml, "").unwrap());
    assert!(
        said.contains("node attributes: \"x\", \"delay_ms\"\n"),
        "{said}"
    );
    assert!(
        said.ends_with("edge attributes: \"latency_ms\", \"label\""),
        "{said}"
    );
}

#[test]
fn a_file_that_is_used_whole_has_nothing_ignored() {
    for file in [
        "default_and_explicit.graphml",
        "gexf_latency.gexf",
        "sndlib.xml",
        "node_link.json",
        "ns2_links.tcl",
        "shadow.gml",
        "stubs.gb",
        "stubs.alt",
        "transit-stub.spec",
    ] {
        assert!(!said(&open(file, "")).contains("ignored"), "{file}");
    }
}
