//! Matrices and tables of pings, and the delay within a site.

use super::*;

const RTT: &str = "delay_unit = 'ms'\nround_trip = true\n";
const ONE_WAY: &str = "delay_unit = 'ms'\nround_trip = false\n";
const PINGS: &str = "format = 'pings'\n";

fn direct(topology: &Topology, from: &str, to: &str) -> Time {
    topology
        .path(from, to)
        .unwrap()
        .unwrap()
        .direct_delay
        .unwrap()
}

#[test]
fn cells_and_pings_go_to_the_pairs_that_they_name() {
    let rtt_pings = format!("{PINGS}{RTT}");
    let renamed =
        format!("{rtt_pings}columns = {{ a = 'country1', b = 'country2', delay = 'rtt_avg' }}");
    for (file, settings, sites, [from, to], millis) in [
        (
            "matrix_rows_differ_from_columns.csv",
            RTT,
            5,
            ["cairo", "oslo"],
            35,
        ),
        (
            "matrix_columns_reordered.csv",
            RTT,
            3,
            ["lima", "oslo"],
            100,
        ),
        ("matrix_one_more_row.csv", RTT, 4, ["lima", "oslo"], 100),
        ("matrix_one_more_row.csv", RTT, 4, ["lima", "pune"], 150),
        ("matrix_diagonal.csv", RTT, 3, ["lima", "oslo"], 100),
        ("matrix_diagonal.csv", RTT, 3, ["lima", "lima"], 30),
        (
            "matrix_cells_with_units.csv",
            "round_trip = false",
            3,
            ["lima", "rome"],
            90,
        ),
        ("matrix_pandas_no_index.csv", ONE_WAY, 3, ["0", "2"], 90),
        ("region_pings.json", RTT, 2, ["lima", "oslo"], 100),
        ("pings_repeated.csv", PINGS, 2, ["lima", "oslo"], 100),
        ("pings_pairs_detour.csv", PINGS, 3, ["lima", "oslo"], 150),
        ("pings_long_avg.csv", &rtt_pings, 3, ["1", "2"], 40),
        ("pings_other_headings.csv", &renamed, 4, ["PE", "NO"], 100),
    ] {
        let topology = open(file, settings);
        let found = (topology.counts().nodes, direct(&topology, from, to));
        assert_eq!(found, (sites, Time::from_millis(millis)), "{file}");
    }
}

#[test]
fn every_layout_gives_the_same_matrix() {
    for (content, names) in [
        (",a,b,c\na,,,\nb,5,,\nc,7,9,\n", ["a", "b", "c"]),
        ("\ta\tb\tc\na\t\t5\t7\nb\t\t\t9\nc\t\t\t\n", ["a", "b", "c"]),
        (
            "to,NA,EU,AS\nNA,1,5,7\nEU,5,1,9\nAS,7,9,1\n",
            ["NA", "EU", "AS"],
        ),
        (
            "\"1\" \"2\" \"3\"\n\"1\" 0 5 7\n\"2\" 5 0 9\n\"3\" 7 9 0\n",
            ["1", "2", "3"],
        ),
        (
            "id,30,10,20\n10,7,0,5\n20,9,5,0\n30,0,7,9\n",
            ["10", "20", "30"],
        ),
        (
            ",1.0.0.2,1.0.0.1,x\n1.0.0.1,5,0,7\n1.0.0.2,0,5,9\nx,9,7,0\n",
            ["1.0.0.1", "1.0.0.2", "x"],
        ),
        (",5.0,7.0\n5.0,,9\n7.0,9,\n", ["0", "1", "2"]),
        ("- 5 7\n5 - 9\n7 9 -\n", ["0", "1", "2"]),
        ("1 5 7\n5 1 9\n7 9 1\n", ["0", "1", "2"]),
        ("0,0,5,7\n1,5,0,9\n2,7,9,0\n", ["0", "1", "2"]),
        (",x,y,z\n0,0,5,7\n1,5,0,9\n2,7,9,0\n", ["x", "y", "z"]),
        ("# x,y,z\n0,5,7\n5,0,9\n7,9,0\n", ["x", "y", "z"]),
        ("site,L,O,R\nx,1,5,7\ny,5,1,9\nz,7,9,1\n", ["x", "y", "z"]),
        (
            "site,Y,X,z\nx,5,0,7\ny,0,5,9\nz,9,7,0\nSource: us,,,\n",
            ["x", "y", "z"],
        ),
        (
            ",e\u{301},y,z\n\u{e9},0,5,7\ny,5,0,9\nz,7,9,0\n",
            ["\u{e9}", "y", "z"],
        ),
        (
            "x;x;y;z\nx;;5,0 ms;0,007s\ny;5000 \u{b5}s;;9\nz;7;9;\n",
            ["x", "y", "z"],
        ),
        (
            "| | x | y | z |\n|---|---|---|---|\n| x | | 5 | 7 |\n| y | 5 | | 9 |\n",
            ["x", "y", "z"],
        ),
        (
            r#"{"about": {"n": 3}, "data": {"x": {"y": "5ms", "z": 7}, "y": {"x": NaN, "z": 9}}}"#,
            ["x", "y", "z"],
        ),
    ] {
        let topology = parse(content, ONE_WAY).unwrap();
        let pairs = [(0, 1), (0, 2), (1, 2), (2, 0)];
        let found = pairs.map(|(from, to)| direct(&topology, names[from], names[to]));
        assert_eq!(found, [5, 7, 9, 7].map(Time::from_millis), "{content}");
        assert_eq!(topology.counts().nodes, 3, "{content}");
    }
}

#[test]
fn three_rows_of_three_numbers_are_told_from_three_links() {
    for (content, format) in [
        ("1 40 90\n42 1 60\n95 61 2\n", Format::Matrix),
        ("0.3\t40\t90\n42\t0.4\t60\n95\t61\t0\n", Format::Matrix),
        ("20 10 90\n10 20 60\n90 60 5\n", Format::Matrix),
        ("1 2 5\n3 2 5\n3 4 1\n", Format::RocketfuelIntra),
        ("1 2 3\n2 3 4\n3 4 5\n", Format::RocketfuelIntra),
        ("1 2 5\n3 4 5\n4 5 1\n", Format::RocketfuelIntra),
    ] {
        assert_eq!(parse(content, "").unwrap().format(), format, "{content}");
    }
}

#[test]
fn an_unpaired_row_and_column_that_cross_are_two_sites() {
    let topology = parse("to,x,y,u\nx,,30,20\ny,30,,10\nv,28,23,6\n", ONE_WAY).unwrap();
    assert_eq!(direct(&topology, "v", "u"), Time::from_millis(6));
    let said = said(&topology);
    assert!(
        said.contains("no column (\"v\")") && said.contains("no row (\"u\")"),
        "{said}"
    );
}

#[test]
fn what_is_nearly_a_matrix_is_refused_as_one() {
    for content in [
        "to,x,y,z\nx,0,5\ny,5,0,7\nz,6,7,0\n",
        "to,x,y\nx,0,5,6\ny,5,0,7\nz,6,7,0\n",
        "0,5,6\n5,0\n6,7,0\n",
        "0,5,6\n5,0,7\n",
        "to,x,y,z\nx,0,5,six\ny,5,0,7\nz,6,7,0\n",
        "to,x,y,z,Average\nx,0,5,6,4\ny,5,0,7,4\nz,6,7,0,4\n",
        r#"{"x": {"y": {"min": 1, "avg": 2}}, "y": {"x": {"min": 1, "avg": 2}}}"#,
    ] {
        let error = parse(content, ONE_WAY).unwrap_err();
        assert!(
            error.cause.contains("matrix") && !error.cause.contains("header row has"),
            "{error}"
        );
    }
}

#[test]
fn pings_are_suggested_only_for_what_looks_like_them() {
    let is_suggested = |file| said(&open(file, "")).contains("\"pings\"");
    let files = [
        "pings_repeated.csv",
        "pings_pairs_detour.csv",
        "pings_long_avg.csv",
    ];
    assert!(files.into_iter().all(is_suggested));
    assert!(!is_suggested("links.csv") && !is_suggested("edges_commented_header.txt"));
}

#[test]
fn pings_need_to_say_whether_they_are_round_trips() {
    let topology = parse("a,b,latency_ms\nx,y,10\n", PINGS).unwrap();
    assert!(
        topology
            .path("x", "y")
            .unwrap_err()
            .cause
            .contains("round_trip")
    );
    let topology = parse("x y 10\ny x timeout\n", &format!("{PINGS}{RTT}")).unwrap();
    assert_eq!(direct(&topology, "y", "x"), Time::from_millis(5));
}

#[test]
fn a_heading_that_the_user_names_keeps_its_unit() {
    let settings = "columns = { a = 'x', b = 'y', delay = 'Took (us)', bandwidth = 'weight', loss = 'lost %' }\n\
                    bandwidth_unit = 'Mbps'";
    let topology = parse("x,y,Took (us),weight,lost %\np,q,250,3,2\n", settings).unwrap();
    let Channel {
        delay,
        bandwidth,
        loss,
        ..
    } = first_channel(&topology);
    assert_eq!(
        (delay, bandwidth, loss),
        (Time::from_micros(250), Bandwidth::from_mbps(3), 0.02)
    );
    assert_eq!(topology.path("p", "q").unwrap().unwrap().least_weight, None);
}

#[test]
fn letters_that_meet_by_chance_in_a_heading_scale_nothing() {
    let channel = |role: &str, heading: &str, cell: &str| {
        let settings = format!("columns.{role} = '{heading}'");
        first_channel(&parse(&format!("a,b,{heading}\nx,y,{cell}\n"), &settings).unwrap())
    };
    for (heading, millis) in [
        ("port_to_port_ms", 10),
        ("transportTimeMs", 10),
        ("avgrtt_ms", 5),
        ("minRTT (ms)", 5),
        ("R.T.T. (ms)", 5),
    ] {
        let delay = channel("delay", heading, "10").delay;
        assert_eq!(delay, Time::from_millis(millis), "{heading}");
    }
    assert_eq!(channel("loss", "loss_95th_percentile", "0.5").loss, 0.5);
    assert_eq!(channel("loss", "loss_percentage", "0.5").loss, 0.005);
}

#[test]
fn one_site_alone_is_an_underlay() {
    for (content, settings) in [
        ("site,x\nx,60\n", RTT),
        (r#"{"x": {"x": 60}}"#, RTT),
        ("a,b,rtt_ms\nx,x,60\n", PINGS),
        (
            "graph [ node [ id \"x\" ] edge [ source \"x\" target \"x\" latency \"30 ms\" ] ]",
            "",
        ),
        ("graph [ node [ id \"x\" site_delay_ms 30 ] ]", ""),
    ] {
        let topology = parse(content, settings).unwrap();
        assert_eq!(
            direct(&topology, "x", "x"),
            Time::from_millis(30),
            "{content}"
        );
    }
}

#[test]
fn only_hosts_at_one_site_have_its_delay_between_them() {
    for (file, settings, millis) in [
        ("shadow_self_loop.gml", "", 42),
        ("matrix_diagonal.csv", RTT, 32),
    ] {
        let underlay = build(file, settings, 12, 0);
        let (hosts, routes) = (underlay.peer_hosts.clone(), Routes::new(underlay.into()));
        let least = hosts[1..]
            .iter()
            .filter_map(|&host| routes.delay(hosts[0], host))
            .min();
        assert_eq!(least, Some(Time::from_millis(millis)));
        let router = routes.underlay().router_of(hosts[0]);
        assert_eq!(routes.delay(hosts[0], router), Some(Time::from_millis(1)));
        assert_eq!(routes.delay(hosts[0], hosts[0]), Some(Time::ZERO));
    }
}

#[test]
fn a_column_of_remarks_is_named_and_is_no_site() {
    let topology = parse(
        "to,land,x,y,z\nx,PE,0,5,6\ny,NO,5,0,7\nz,IT,6,7,0\n",
        ONE_WAY,
    )
    .unwrap();
    assert_eq!(direct(&topology, "y", "z"), Time::from_millis(7));
    assert_eq!(topology.warnings(), ["f: ignored columns: \"land\""]);
}

#[test]
fn names_may_stand_in_any_column_and_descriptions_are_no_sites() {
    for (content, ignored) in [
        (
            "city,code,x,y,z\nOslo,y,5,1,7\nLima,x,1,5,6\nRome,z,6,7,1\n",
            r#""city""#,
        ),
        (",site,x,y,z\n0,x,0,5,6\n1,y,5,0,7\n2,z,6,7,0\n", r#""""#),
        (
            "x,y,z,from,Avg\n0,5,6,x,4\n5,0,7,y,4\n6,7,0,z,4\n",
            r#""Avg""#,
        ),
        (
            "to,lat,lon,x,y,z\nx,12,77,0,5,6\ny,60,11,5,0,7\nz,42,12,6,7,0\n",
            r#""lat", "lon""#,
        ),
    ] {
        let topology = parse(content, ONE_WAY).unwrap();
        assert_eq!(topology.counts().nodes, 3, "{content}");
        assert_eq!(direct(&topology, "y", "z"), Time::from_millis(7));
        assert_eq!(said(&topology), format!("f: ignored columns: {ignored}"));
    }
    let london = parse(
        "to,x,y,lon,MIN\nx,0,5,6,8\ny,5,0,7,9\n",
        &format!("format = 'matrix'\n{ONE_WAY}"),
    );
    assert_eq!(london.unwrap().counts().nodes, 4);
}
