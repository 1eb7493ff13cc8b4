//! What must hold for any network in any format, and for any damaged file.

use overlaysim_input::mutation;

use std::collections::BTreeMap;
use std::sync::Arc;

use overlaysim_input::{InputError, Text};
use overlaysim_underlay::{Format, Routes, Topology, Underlay, UnderlayConfig};
use overlaysim_units::Time;
use proptest::prelude::*;

fn read(name: &str, content: impl Into<Vec<u8>>, settings: &str) -> Result<Topology, InputError> {
    let config: UnderlayConfig = toml::from_str(settings).unwrap();
    Topology::read(&Text::decode(name, content.into())?, &config)
}

/// Links between numbered nodes, with their delays in milliseconds. Every node is on one.
#[derive(Debug)]
struct Network {
    nodes: usize,
    links: BTreeMap<(usize, usize), u64>,
}

fn networks() -> impl Strategy<Value = Network> {
    let extras = prop::collection::vec((0..12usize, 0..12usize, 1..4u64), 0..20);
    (5..12usize, extras).prop_map(|(nodes, extras)| {
        let chain = (1..nodes).map(|node| (node - 1, node, 3));
        let links = chain.chain(extras).filter(|&(a, b, _)| a < b && b < nodes);
        let links = links.map(|(a, b, delay)| ((a, b), delay)).collect();
        Network { nodes, links }
    })
}

impl Network {
    fn each_node(&self, line: impl Fn(usize) -> String) -> String {
        (0..self.nodes).map(|node| line(node) + "\n").collect()
    }

    fn each_link(&self, line: impl Fn(usize, usize, u64) -> String) -> String {
        let lines = self.links.iter().map(|(&(a, b), &ms)| line(a, b, ms));
        lines.map(|line| line + "\n").collect()
    }

    fn delay(&self, a: usize, b: usize) -> Option<u64> {
        self.links.get(&(a.min(b), a.max(b))).copied()
    }

    fn peers(&self, node: usize) -> impl Iterator<Item = (usize, u64)> {
        (0..self.nodes).filter_map(move |peer| Some((peer, self.delay(node, peer)?)))
    }

    /// Bellman and Ford's relaxation, from the first node to the last.
    fn least(&self, cost: impl Fn(u64) -> u64) -> u64 {
        let mut best = vec![u64::from(u32::MAX); self.nodes];
        best[0] = 0;
        for node in (0..self.nodes).cycle().take(self.nodes * self.nodes) {
            for (peer, delay) in self.peers(node) {
                best[peer] = best[peer].min(best[node] + cost(delay));
            }
        }
        best[self.nodes - 1]
    }

    fn graph_base(&self) -> String {
        let (mut vertices, mut arcs) = (String::new(), Vec::new());
        for node in 0..self.nodes {
            let mut next = "0".to_owned();
            for (peer, delay) in self.peers(node) {
                arcs.push(format!("V{peer},{next},{delay},0\n"));
                next = format!("A{}", arcs.len() - 1);
            }
            vertices += &format!("\"{node}\",{next},0,0\n");
        }
        format!(
            "* GraphBase graph (util_types ZZZIIZIZIZZZZZ,1V,1A)\n\"g\",{},{},9\n\
             * Vertices\n{vertices}* Arcs\n{}* Checksum 0\n",
            self.nodes,
            arcs.len(),
            arcs.concat()
        )
    }

    fn written_as(&self, format: Format) -> String {
        let (n, m) = (self.nodes, self.links.len());
        let points = self.each_node(|node| format!("{node} {node} 0"));
        let triples = self.each_link(|a, b, ms| format!("{a} {b} {ms}"));
        match format {
            Format::Csv => "a,b,delay_ms\n".to_owned() + &triples.replace(' ', ","),
            Format::Inet => format!("{n} {m}\n{points}{triples}"),
            Format::Orbis => self.each_link(|a, b, _| format!("{a} {b}")),
            Format::RocketfuelIntra => triples,
            Format::GtitmGb => self.graph_base(),
            Format::GtitmAlt => {
                let vertices = points.replace('\n', " 0\n");
                format!(
                    "GRAPH (#nodes\n{n} {}\nVERTICES\n{vertices}EDGES\n{triples}",
                    2 * m
                )
            }
            Format::Brite => {
                let edges = self.each_link(|a, b, ms| format!("0 {a} {b} 7 {ms} 10"));
                format!("Topology: ( {n} Nodes )\nNodes: ({n})\n{points}Edges: ({m}):\n{edges}")
            }
            Format::RocketfuelCch => self.each_node(|node| {
                let peers: String = self.peers(node).map(|(p, _)| format!("<{p}> ")).collect();
                format!("{node} @X (1) -> {peers}=n r0")
            }),
            Format::Gml => {
                let edge = |a, b, ms| format!("edge [ source {a} target {b} delay {ms} ]");
                let nodes = self.each_node(|node| format!("node [ id {node} ]"));
                format!("graph [\n{}{nodes}]", self.each_link(edge))
            }
            Format::Graphml => {
                let data = |ms| format!("<data key='latency'>{ms} ms</data>");
                let edge =
                    |a, b, ms| format!("<edge source='{a}' target='{b}'>{}</edge>", data(ms));
                let nodes = self.each_node(|node| format!("<node id='{node}'/>"));
                format!(
                    "<graphml><graph>{nodes}{}</graph></graphml>",
                    self.each_link(edge)
                )
            }
            Format::Gexf => {
                let value = |ms| format!("<attvalues><attvalue for='0' value='{ms}'/></attvalues>");
                let edge =
                    |a, b, ms| format!("<edge source='{a}' target='{b}'>{}</edge>", value(ms));
                let nodes = self.each_node(|node| format!("<node id='{node}'/>"));
                format!(
                    "<gexf><graph><attributes class='edge'><attribute id='0' title='delay'/></attributes>\n\
                     <nodes>{nodes}</nodes><edges>{}</edges></graph></gexf>",
                    self.each_link(edge)
                )
            }
            Format::Sndlib => {
                let ends = |a, b| format!("<source>{a}</source><target>{b}</target>");
                let link = |a, b, _| format!("<link>{}</link>", ends(a, b));
                let nodes = self.each_node(|node| format!("<node id='{node}'/>"));
                format!(
                    "<network><networkStructure><nodes>{nodes}</nodes>\n\
                     <links>{}</links></networkStructure></network>",
                    self.each_link(link)
                )
            }
            Format::NodeLink => {
                let link = |a, b, ms| format!(r#"{{"source": {a}, "target": {b}, "dist": {ms}}},"#);
                let nodes = self.each_node(|node| format!(r#"{{"id": {node}}},"#));
                let json = format!(
                    r#"{{"links": [{}], "nodes": [{nodes}]}}"#,
                    self.each_link(link)
                );
                json.replace(",\n]", "]")
            }
            Format::Ns2 => {
                let link =
                    |a, b, ms| format!("$ns duplex-link $n({a}) $n({b}) 1Mb {ms}ms DropTail");
                let nodes =
                    format!("for {{set i 0}} {{$i < {n}}} {{incr i}} {{ set n($i) [$ns node] }}");
                format!("{nodes}\n{}", self.each_link(link))
            }
            Format::Caida => self.each_link(|a, b, ms| format!("{a}|{b}|{}", -((ms % 2) as i8))),
            Format::EdgeList => self.each_link(|a, b, ms| format!("{a} {b} {{'delay': {ms}}}")),
            Format::King => {
                let nodes = self.each_node(|node| format!("node {node}"));
                let pairs = self.each_link(|a, b, ms| format!("{a},{b} {ms}"));
                format!("topology E2EGraph {n}\n{nodes}{pairs}")
            }
            _ => self.each_node(|a| {
                let cell = |b| self.delay(a, b).unwrap_or(0).to_string();
                (0..n).map(cell).collect::<Vec<_>>().join("\t")
            }),
        }
    }
}

/// By the names of its two ends, each route's next node and delay.
fn all_routes(underlay: &Underlay) -> BTreeMap<[String; 2], (Option<String>, Option<Time>)> {
    let routes = Routes::new(Arc::new(underlay.clone()));
    let name = |node| underlay.name(node).into_owned();
    let mut all = BTreeMap::new();
    for from in underlay.graph.node_indices() {
        for to in underlay.graph.node_indices() {
            let (start, end) = (routes.access(from), routes.access(to));
            let exit = routes
                .exit(start.router, end.router)
                .filter(|_| !start.is_leaf());
            let port = exit.and_then(|exit| underlay.ports(from).nth(exit as usize));
            let next = port.map(|port| name(underlay.ends(port).1));
            all.insert([name(from), name(to)], (next, routes.delay(from, to)));
        }
    }
    all
}

fn assert_exports_keep_routes(topology: &Topology) {
    for format in [Format::Csv, Format::Graphml] {
        let back = read("export", topology.export(format).unwrap(), "").unwrap();
        for routing in ["delay", "policy"] {
            let routed = |topology: &Topology| {
                let mut underlay = topology.underlay().clone();
                underlay.routing = toml::Value::from(routing).try_into().unwrap();
                all_routes(&underlay)
            };
            assert!(routed(topology) == routed(&back), "{format} by {routing}");
        }
    }
}

/// As written, or as one of three editors would save it.
fn resaved(content: &str, form: i32) -> Vec<u8> {
    let windows = format!("\u{feff}{}", content.replace('\n', "\r\n"));
    match form {
        0 => content.into(),
        1 => windows.into(),
        2 => windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        _ => format!("\n{}\n\n", content.trim_end().replace('\n', " \n")).into(),
    }
}

/// Some of seven sites, in any order.
fn some_sites() -> impl Strategy<Value = Vec<usize>> {
    prop::sample::subsequence(Vec::from_iter(0..7), 5..=7).prop_shuffle()
}

/// It differs for every sender and receiver, and is least within a site.
fn delay_between(from: usize, to: usize) -> u64 {
    (if from == to {
        1 + from
    } else {
        100 + 10 * from + to
    }) as u64
}

fn direct_delay(topology: &Topology, from: usize, to: usize) -> Option<Time> {
    let path = topology.path(&format!("s{from}"), &format!("s{to}"));
    path.unwrap().unwrap().direct_delay
}

const IN_MILLISECONDS: &str =
    "delay_unit = 'ms'\nround_trip = false\ndelay_per_length = '1ms'\nimported.delay = '1ms'";

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_network_reads_the_same_from_every_format(network in networks(), form in 0..4) {
        use Format::*;
        for format in [
            Csv, Graphml, Gml, GtitmAlt, GtitmGb, Brite, Inet, Orbis, RocketfuelCch,
            RocketfuelIntra, King, Matrix, Gexf, Sndlib, NodeLink, Ns2, Caida, EdgeList,
        ] {
            let saved = resaved(&network.written_as(format), form);
            let topology = read("f", saved, IN_MILLISECONDS).unwrap();
            let counts = topology.counts();
            prop_assert_eq!(topology.format(), format);
            prop_assert_eq!((counts.nodes, counts.links), (network.nodes, network.links.len()));
            let has_delays = !matches!(format, Orbis | RocketfuelCch | Sndlib | Caida);
            let least = network.least(|delay| if has_delays { delay } else { 1 });
            let path = topology.path("0", &(network.nodes - 1).to_string()).unwrap().unwrap();
            prop_assert_eq!(path.delay, Time::from_millis(least), "{}", format);
        }
    }

    #[test]
    fn every_cell_lands_on_the_pair_that_it_names(
        rows in some_sites(),
        columns in some_sites(),
        mark in prop::sample::select(vec![",", ";", "\t", "  "]),
        form in 0..4,
    ) {
        let join = |sites: &[usize], mark: &str, each: &dyn Fn(usize) -> String| {
            Vec::from_iter(sites.iter().map(|&site| each(site))).join(mark)
        };
        let cells = |from| join(&columns, mark, &|to| delay_between(from, to).to_string());
        let header = join(&columns, mark, &|to| format!("s{to}"));
        let body = join(&rows, "\n", &|from| format!("s{from}{mark}{}", cells(from)));
        let members = |from| join(&columns, ",", &|to| format!("\"s{to}\": {}", delay_between(from, to)));
        let objects = join(&rows, ",\n", &|from| format!("\"s{from}\": {{{}}}", members(from)));
        for content in [format!("site{mark}{header}\n{body}"), format!("{{\"rtt\": {{{objects}}}}}")] {
            let topology = read("f", resaved(&content, form), IN_MILLISECONDS).unwrap();
            for (&from, &to) in rows.iter().flat_map(|from| columns.iter().map(move |to| (from, to))) {
                let expected = Time::from_millis(delay_between(from, to));
                prop_assert_eq!(direct_delay(&topology, from, to), Some(expected), "{}", content);
            }
        }
    }

    #[test]
    fn each_direction_of_a_table_of_pings_has_its_median(
        pings in prop::collection::vec((0..3usize, 0..3usize, 0..50u64), 0..40),
        form in 0..4,
    ) {
        let pings = [vec![(0, 1, 7), (1, 2, 9)], pings].concat();
        let rows = pings.iter().map(|(from, to, ms)| format!("s{from},s{to},{ms}\n"));
        let content = resaved(&format!("from,to,rtt_ms\n{}", String::from_iter(rows)), form);
        let topology = read("f", content, "format = 'pings'").unwrap();
        for &(from, to, _) in pings.iter().filter(|ping| ping.2 > 0) {
            let same = pings.iter().filter(|ping| (ping.0, ping.1) == (from, to) && ping.2 > 0);
            let mut left = Vec::from_iter(same.map(|ping| ping.2));
            left.sort_unstable();
            while left.len() > 2 {
                left = left[1..left.len() - 1].to_vec();
            }
            let round_trip = Time::from_millis(left.iter().sum()) / left.len() as u64;
            prop_assert_eq!(direct_delay(&topology, from, to), Some(round_trip / 2));
        }
    }

    #[test]
    fn exports_keep_routes_even_where_they_tie(network in networks()) {
        let topology = read("f", network.written_as(Format::Gml), IN_MILLISECONDS).unwrap();
        assert_exports_keep_routes(&topology);
    }

    #[test]
    fn a_specification_gives_its_node_total(
        [domains, transit, stubs, stub] in [1..4usize, 1..4, 1..3, 1..4],
        method in 1..=6,
        seed: u32,
    ) {
        let level = |size| format!("{size} 10 {method} .9 .5 3");
        let levels = [domains, transit, stub].map(level).join("\n");
        let topology = read("f", format!("ts 1 {seed}\n{stubs} 0 0\n{levels}"), "").unwrap();
        prop_assert_eq!(topology.counts().nodes, domains * transit * (1 + stubs * stub));
        prop_assert_eq!(topology.counts().components, 1);
        assert_exports_keep_routes(&topology);
    }
}

#[test]
fn exports_keep_directions_and_awkward_names() {
    let links = "a,b,delay_ms,weight\n\"#1\",\"<é, \"\"x\"\" & y>\",1,2.5\n\
                 \"<é, \"\"x\"\" & y>\",\"#1\",2,2.5\n";
    assert_exports_keep_routes(&read("f", links, "").unwrap());
    let formulas = "a,b\n=1+1,'=x\n-a,@b\n@b,a;=1\n";
    assert_exports_keep_routes(&read("f", formulas, "").unwrap());
}

/// Whatever is read can also be counted, searched, exported and routed over.
fn exercise(topology: &Topology) {
    let (underlay, counts) = (topology.underlay(), topology.counts());
    assert!(counts.components >= 1 && counts.largest_component <= counts.nodes);
    let last = counts.nodes as u32 - 1;
    let path = topology.path(&underlay.name(0.into()), &underlay.name(last.into()));
    if underlay.mesh.is_none() && counts.nodes < 100 {
        let route = Routes::new(Arc::new(underlay.clone())).delay(0.into(), last.into());
        assert_eq!(path.unwrap().is_some(), route.is_some());
        assert!(topology.export(Format::Graphml).is_ok());
    }
}

fn fuzz(campaign: (u64, u64)) {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/files");
    for file in std::fs::read_dir(folder).unwrap() {
        let path = file.unwrap().path();
        let mut config = UnderlayConfig::default();
        let name = path.file_name().unwrap().to_string_lossy();
        config.format = name.starts_with("pings").then_some(Format::Pings);
        let mut sample = std::fs::read(&path).unwrap();
        sample.retain(|&byte| byte != b'\r' || name.ends_with(".xz"));
        // A damaged specification can ask for a huge network, which takes long to draw.
        let is_spec = path.extension().is_some_and(|e| e == "spec");
        mutation::feed(&sample, campaign, |bytes| {
            let has_large_number = bytes.windows(3).any(|w| w.iter().all(u8::is_ascii_digit));
            if is_spec && has_large_number {
                return;
            }
            match Text::decode(&path, bytes).and_then(|text| Topology::read(&text, &config)) {
                Ok(topology) => exercise(&topology),
                Err(error) => assert!(error.line != Some(0) && !error.cause.is_empty()),
            }
        });
    }
}

#[test]
fn damaged_files_are_read_or_refused() {
    fuzz((1, 60));
}

#[test]
#[ignore = "long"]
fn fuzz_campaign() {
    fuzz(mutation::campaign());
}
