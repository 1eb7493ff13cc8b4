//! Peers at the sites that `weights` names.

use super::*;

fn peers_at(underlay: &Underlay, site: &str) -> usize {
    let hosts = underlay.peer_hosts.iter();
    hosts
        .filter(|&&host| underlay.name(underlay.router_of(host)) == site)
        .count()
}

fn config(file: &str, settings: &str) -> UnderlayConfig {
    let file = toml::Value::from(path(file).to_str().unwrap());
    toml::from_str(&format!("kind = 'file'\nfile = {file}\n{settings}")).unwrap()
}

#[test]
fn sites_and_routers_have_their_share_of_the_peers() {
    for file in ["king.top", "links.csv"] {
        let underlay = build(file, "weights = { 1 = 3, 3 = 0.5, 2 = 0 }", 700, 1);
        let counts = ["1", "2", "3"].map(|site| peers_at(&underlay, site));
        assert_eq!(counts, [600, 0, 100], "{file}");
        let first_half = &underlay.peer_hosts[..350];
        let is_rare = |&&host: &&_| underlay.name(underlay.router_of(host)) == "3";
        let early = first_half.iter().filter(is_rare).count();
        assert!((35..=65).contains(&early), "{early} of 100 join early");
    }
}

#[test]
fn a_site_with_less_than_one_peers_share_gets_it_on_average() {
    let blueprint = config("king.top", "weights = { 1 = 39, 2 = 1 }")
        .load()
        .unwrap();
    let count = |seed| peers_at(&blueprint.build(seed, 10, 1), "2");
    let total: usize = (0..1_000).map(count).sum();
    assert!((210..=290).contains(&total), "{total}");
}

#[test]
fn weights_are_read_from_a_table_that_may_have_other_sites() {
    let table = toml::Value::from(path("populations.csv").to_str().unwrap());
    let blueprint = config("links_nfd.csv", &format!("weights = {table}"))
        .load()
        .unwrap();
    let underlay = blueprint.build(1, 30, 1);
    assert_eq!(
        ["lima", "rome"].map(|site| peers_at(&underlay, site)),
        [10, 0]
    );
    let said = blueprint.host_warnings().join("\n");
    assert!(
        said.contains("\"oslo\"") && said.contains("without a row (1)"),
        "{said}"
    );
}

#[test]
fn weights_that_cannot_be_met_are_refused() {
    for (file, weights, cause) in [
        ("links_nfd.csv", "{ limaa = 1 }", "did you mean \"lima\""),
        (
            "links_nfd.csv",
            "{ lima = -1 }",
            "weights.lima: a weight must be from 0",
        ),
        ("links_nfd.csv", "{ lima = nan }", "a weight must be from 0"),
        ("links_nfd.csv", "{ lima = 0 }", "above 0"),
        ("zoo.gml", "{ 3 = 1 }", "not connected"),
        (
            "zoo.gml",
            "{ 0 = 1, 'West & Co' = 1 }",
            "has a weight already",
        ),
    ] {
        let error = config(file, &format!("weights = {weights}"))
            .load()
            .unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn listed_sites_are_the_same_as_their_matrix_in_a_file() {
    let listed = "kind = 'sites'\nweights = [1, 0, 3]
        delays = [['2ms', '40ms', '9ms'], ['41ms', '0ms', '70ms'], ['9ms', '70ms', '5ms']]";
    let listed: UnderlayConfig = toml::from_str(listed).unwrap();
    let settings = "delay_unit = 'ms'\nround_trip = false\nweights = { 0 = 1, 2 = 3 }";
    let underlays = [
        listed.load().unwrap().build(1, 8, 3),
        build("one_way.csv", settings, 8, 3),
    ];
    assert_eq!(["0", "2"].map(|site| peers_at(&underlays[0], site)), [2, 6]);
    let [listed, read] = underlays.map(|underlay| Routes::new(underlay.into()));
    for (from, to) in (3..14).flat_map(|from| (3..14).map(move |to| (from.into(), to.into()))) {
        assert_eq!(listed.delay(from, to), read.delay(from, to));
    }
}

#[test]
fn listed_sites_are_checked() {
    let load = |keys: &str| {
        toml::from_str::<UnderlayConfig>(&format!("kind = 'sites'\n{keys}"))
            .unwrap()
            .load()
    };
    let one = load("delays = [['50ms']]").unwrap().build(1, 2, 1);
    let (a, b) = (one.peer_hosts[0], one.peer_hosts[1]);
    assert_eq!(
        Routes::new(one.into()).delay(a, b),
        Some(Time::from_millis(52))
    );
    for (keys, cause) in [
        ("", "needs delays"),
        (
            "delays = [['1ms', '2ms']]",
            "delays.0: must have a delay for each",
        ),
        (
            "delays = [['1ms', '0ms'], ['2ms', '1ms']]",
            "delays.0.1: must be above 0",
        ),
        (
            "delays = [['1ms']]\nweights = [1, 2]",
            "2 weights for 1 sites",
        ),
    ] {
        let error = load(keys).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
