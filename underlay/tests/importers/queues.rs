//! A link's queue, discipline and jitter, from its tier and from files.

use overlaysim_underlay::Discipline::{Codel, DropTail};
use overlaysim_units::Size;

use super::*;

const MIXED: &str = "a,b,bandwidth_mbps,delay_ms,queue,discipline,jitter_ms
p,q,10,1,25,drop-tail,
q,r,10,1,64kB,CoDel,2
r,s,8,1,50ms,,0.5
s,t,0.1,1,5ms,,
";

fn channels(underlay: &Underlay) -> Vec<Channel> {
    let links = underlay.graph.edge_weights();
    links.map(|link| link.forward).collect()
}

fn bytes(channel: &Channel) -> Option<u64> {
    channel.queue_bytes.map(Size::bytes)
}

#[test]
fn a_queue_is_a_count_a_size_or_the_bytes_sent_in_a_time() {
    let links = channels(parse(MIXED, "").unwrap().underlay());
    assert_eq!(links[0].queue, 25);
    // The last link sends 62 bytes in its time, and gets room for one full packet.
    let limits = [None, Some(64_000), Some(50_000), Some(1_500)];
    assert_eq!(Vec::from_iter(links.iter().map(bytes)), limits);
    assert!(links[1].queue > 64_000, "only the size limits it");
    assert_eq!(
        (links[1].discipline, links[1].jitter),
        (Codel, Time::from_millis(2))
    );
    assert_eq!(
        (links[2].discipline, links[2].jitter),
        (DropTail, Time::from_micros(500))
    );
}

#[test]
fn a_heading_or_an_attribute_gives_a_queue_its_unit() {
    for (name, expected) in [("Queue (bytes)", 3_000), ("queue_ms", 3_000_000)] {
        let table = format!("a,b,bandwidth_mbps,{name}\np,q,8,3000\n");
        let graph = format!(
            r#"{{"nodes": [{{"id": 0}}, {{"id": 1}}],
                "links": [{{"source": 0, "target": 1, "bandwidth_mbps": 8, "{name}": 3000}}]}}"#
        );
        for content in [table, graph] {
            let channel = first_channel(&parse(&content, "").unwrap());
            assert_eq!(bytes(&channel), Some(expected), "{content}");
        }
    }
}

#[test]
fn the_tier_holds_where_a_file_is_silent() {
    let tier = "imported = { queue = '100ms', discipline = 'codel', jitter = '3ms' }";
    let links = channels(parse(MIXED, tier).unwrap().underlay());
    assert_eq!(
        (links[0].discipline, links[0].jitter),
        (DropTail, Time::from_millis(3))
    );
    assert_eq!((bytes(&links[0]), links[2].discipline), (None, Codel));
    let channel = first_channel(&parse("a,b,bandwidth_mbps\np,q,16\n", tier).unwrap());
    assert_eq!(bytes(&channel), Some(200_000), "at the file's rate");
}

#[test]
fn exports_keep_queues_disciplines_and_jitter() {
    let topology = parse(MIXED, "").unwrap();
    for format in [Format::Csv, Format::Graphml] {
        let again = parse(&topology.export(format).unwrap(), "").unwrap();
        assert_eq!(channels(again.underlay()), channels(topology.underlay()));
        assert_eq!(said(&again), "");
    }
}

#[test]
fn an_attribute_called_only_jitter_is_used_if_it_is_asked_for() {
    let graph = "graph [ node [ id 0 ] node [ id 1 ]
                 edge [ source 0 target 1 latency \"9 ms\" jitter \"2 ms\" ] ]";
    let unasked = parse(graph, "").unwrap();
    assert_eq!(first_channel(&unasked).jitter, Time::ZERO);
    assert!(said(&unasked).contains("\"jitter\""));
    let asked = parse(graph, "columns.jitter = 'jitter'").unwrap();
    assert_eq!(first_channel(&asked).jitter, Time::from_millis(2));
}

#[test]
fn disciplines_are_read_from_ns2_and_unknown_ones_are_named() {
    let script = "set ns [new Simulator]\nset a [$ns node]\nset b [$ns node]\n\
                  $ns duplex-link $a $b 1Mb 10ms CoDel\n";
    assert_eq!(first_channel(&parse(script, "").unwrap()).discipline, Codel);
    let red = parse("a,b,discipline\np,q,RED\n", "").unwrap();
    assert!(
        said(&red).contains("kinds of queue: \"RED\""),
        "{}",
        said(&red)
    );
}

#[test]
fn bad_queues_and_jitter_are_refused() {
    for (column, cell, cause) in [
        ("queue", "10Mbps", "unknown unit"),
        ("queue", "-5ms", "negative"),
        ("queue", "2h", "queue must be from"),
        ("jitter_s", "4000", "jitter must be from"),
        ("jitter", "4", "no unit"),
    ] {
        let error = parse(&format!("a,b,{column}\np,q,{cell}\n"), "").unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
