//! Gnutella, in one tier and in two.

mod delivery;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use overlaysim::protocols::PeerId;
use overlaysim::protocols::gnutella::GnutellaAgent;
use overlaysim::testing::{Chaos, Trial};
use overlaysim::traces::{Outcome, Via};

use delivery::{assert_it_works_under_loss, hit_ratio, placed_on, secs};

const ONE_TIER: &str = "kind = \"gnutella\"";
const TWO_TIERS: &str = "kind = \"gnutella\"\nultrapeers = 0.2";
const SHEDDING: &str = "kind = \"gnutella\"\nshed_surplus = true";
const DEPLOYED: &str =
    "kind = \"gnutella\"\nultrapeers = 0.5\ndegree = 30\nmax_degree = 34\nttl = 3";
/// Nobody asks for anything, and nobody asks the bootstrap server again, so the links stay put.
const QUIET: &str = "peers.contact_interval = \"100h\"\nworkload.interval = \"1000h\"";

type Graph = BTreeMap<PeerId, BTreeSet<PeerId>>;

/// Peers join for 20 s, and 50 objects are published at 30 s. `settings` are dotted keys.
fn start(peers: u32, overlay: &str, settings: &str) -> Trial {
    Trial::new(&format!(
        "duration = \"400s\"\npeers.count = {peers}\npeers.join_window = \"20s\"\n\
         content.objects = 50\ncontent.size = \"5kB\"\ncontent.publish_at = \"30s\"\n\
         {settings}\n[[overlay]]\n{overlay}"
    ))
}

fn graph(trial: &Trial) -> Graph {
    let members = trial.members::<GnutellaAgent>();
    let rows = members.iter();
    rows.map(|member| (member.setup.address, member.agent.neighbours().collect()))
        .collect()
}

fn distances(graph: &Graph, from: PeerId) -> BTreeMap<PeerId, u32> {
    let (mut distances, mut queue) = (BTreeMap::from([(from, 0)]), VecDeque::from([from]));
    while let Some(peer) = queue.pop_front() {
        let onward = distances[&peer] + 1;
        for &neighbour in &graph[&peer] {
            distances.entry(neighbour).or_insert_with(|| {
                queue.push_back(neighbour);
                onward
            });
        }
    }
    distances
}

fn holders(trial: &Trial, object: u32) -> Vec<PeerId> {
    placed_on::<GnutellaAgent>(trial, object)
}

fn peer_without(trial: &Trial, object: u32) -> PeerId {
    let holders = holders(trial, object);
    (0..).map(PeerId).find(|p| !holders.contains(p)).unwrap()
}

#[test]
fn a_flood_is_delivered_once_on_each_tree_link_and_twice_on_every_other() {
    let mut trial = start(200, &format!("{ONE_TIER}\nttl = 40"), QUIET);
    trial.run_until(secs(200));
    let links = graph(&trial).values().map(BTreeSet::len).sum::<usize>() as u64 / 2;
    let row = trial.fetch(peer_without(&trial, 7), 7);
    trial.run_for(secs(5));
    assert_eq!(trial.totals().peer_queries, 2 * links - (200 - 1));
    assert_eq!((row.outcome, row.via), (Outcome::Ok, Some(Via::Overlay)));
}

#[test]
fn a_query_stops_when_its_ttl_is_spent_and_the_origin_is_tried_after_the_search_timeout() {
    let mut trial = start(100, &format!("{ONE_TIER}\nttl = 1"), QUIET);
    trial.run_until(secs(200));
    let (graph, holder) = (graph(&trial), holders(&trial, 7)[0]);
    let distances = distances(&graph, holder);
    let at = |distance| *distances.iter().find(|(_, d)| **d == distance).unwrap().0;
    let far = trial.fetch(at(2), 7);
    assert_eq!(trial.totals().peer_queries, graph[&at(2)].len() as u64);
    assert_eq!(far.via, Some(Via::Origin));
    assert!((secs(2)..secs(3)).contains(&far.response.unwrap()));
    let near = trial.fetch(at(1), 7);
    assert_eq!((near.via, near.hops), (Some(Via::Overlay), Some(1)));
}

/// The mean degree and the diameter of 400 peers, 100 s after they joined in turn.
fn shape(overlay: &str) -> (f64, u32) {
    let mut trial = start(400, overlay, "workload.start = \"399s\"");
    trial.run_until(secs(120)).check().unwrap();
    let graph = graph(&trial);
    let degree = graph.values().map(BTreeSet::len).sum::<usize>() as f64 / 400.0;
    let farthest = |&peer| distances(&graph, peer).into_values().max().unwrap();
    let diameter = graph.keys().map(farthest).max().unwrap();
    println!("{overlay:?}: mean degree {degree}, diameter {diameter}");
    (degree, diameter)
}

#[test]
fn the_graph_is_as_compact_as_a_random_one_with_or_without_shedding() {
    // A random graph of degree d has a diameter of about log(N ln N) / log(d - 1): 7 for d = 4.
    for (overlay, degrees) in [(ONE_TIER, 5.0..8.0), (SHEDDING, 4.0..5.0)] {
        let (degree, diameter) = shape(overlay);
        assert!(degrees.contains(&degree) && diameter <= 8);
    }
}

#[test]
fn a_hit_that_comes_after_the_search_timeout_is_counted_as_late() {
    let overlay = format!("{ONE_TIER}\nsearch_timeout = \"10ms\"\nttl = 40");
    let mut trial = start(40, &overlay, QUIET);
    trial.run_until(secs(100));
    let from_holder = distances(&graph(&trial), holders(&trial, 7)[0]);
    let (&asker, _) = from_holder.iter().max_by_key(|(_, far)| **far).unwrap();
    assert_eq!(trial.fetch(asker, 7).via, Some(Via::Origin));
    let per_second = trial.finish().get("late_hits_per_s").unwrap();
    assert_eq!((per_second * 400.0).round(), 1.0);
}

#[test]
#[should_panic(expected = "forget_after: must be from 1s")]
fn a_memory_too_short_for_a_flood_is_refused() {
    let overlay = format!("{ONE_TIER}\nsearch_timeout = \"10ms\"\nforget_after = \"10ms\"");
    start(40, &overlay, QUIET);
}

#[test]
fn a_failed_download_goes_on_to_the_next_hit() {
    let settings = format!("{QUIET}\ncontent.copies = 2");
    let mut rehearsal = start(40, ONE_TIER, &settings);
    let asker = peer_without(rehearsal.run_until(secs(100)), 7);
    let first = rehearsal.fetch(asker, 7);
    // The same run again, but the first holder dies just as its hit arrives.
    let (holder, at) = (first.holder.unwrap(), first.time + first.response.unwrap());
    let crash = format!("fault = [{{ at = \"{at}\", peers = [{holder}] }}]");
    let mut trial = start(40, ONE_TIER, &format!("{settings}\n{crash}"));
    let second = trial.run_until(secs(100)).fetch(asker, 7);
    assert_eq!(second.via, Some(Via::Overlay));
    assert_eq!(second.outcome, Outcome::Ok);
    assert_ne!(second.holder, first.holder);
}

#[test]
fn a_bye_is_acted_on_at_once_and_a_crash_only_after_a_timeout() {
    let mut trial = start(40, ONE_TIER, QUIET);
    trial.run_until(secs(200));
    let is_linked = |trial: &Trial, peer| graph(trial).values().any(|n| n.contains(&peer));
    trial.leave(PeerId(3));
    trial.crash(PeerId(4));
    trial.run_for(secs(2));
    assert!(!is_linked(&trial, PeerId(3)) && is_linked(&trial, PeerId(4)));
    trial.run_for(secs(60));
    assert!(!is_linked(&trial, PeerId(4)));
    assert!(graph(&trial).values().all(|links| links.len() >= 4));
}

#[test]
fn nothing_follows_a_bye_and_no_search_is_lost_with_a_link_that_is_shed() {
    let settings = "workload = { start = '35s', stop = '100s', interval = '2s' }
        peers.contact_interval = '5s'
        trace.log = 20";
    let mut trial = start(60, SHEDDING, settings);
    assert_eq!(hit_ratio(trial.run_until(secs(105))), 1.0);
    let log = trial.finish_and_read(|_, dir| std::fs::read_to_string(dir.join("debug.csv")));
    let (mut parted, mut byes) = (BTreeSet::new(), 0);
    for row in csv::Reader::from_reader(log.unwrap().as_bytes()).records() {
        let row = row.unwrap();
        let (event, other, detail) = (&row[1], row[3].to_owned(), &row[row.len() - 1]);
        if detail.contains("Handshake") {
            parted.remove(&other);
            continue;
        }
        let is_on_link = ["Query", "Hit", "Ping", "Pongs"]
            .iter()
            .any(|kind| detail.starts_with(kind));
        assert!(
            !(event == "send" && is_on_link && parted.contains(&other)),
            "{row:?}"
        );
        if detail.contains("Bye") {
            parted.insert(other);
            byes += 1;
        }
    }
    assert!(byes > 5, "{byes}");
}

#[test]
fn only_ultrapeers_flood_and_a_leaf_hears_only_what_its_table_matches() {
    let mut trial = start(200, &format!("{TWO_TIERS}\nttl = 40"), QUIET);
    trial.run_until(secs(200)).check().unwrap();
    let members = trial.members::<GnutellaAgent>();
    let leaves = members.iter().filter(|member| member.agent.is_leaf());
    let leaves: BTreeSet<PeerId> = leaves.map(|member| member.setup.address).collect();
    // Only peer 0, which starts the overlay, may be an ultrapeer without being among the strongest.
    for member in members.iter().skip(1) {
        assert_eq!(member.agent.is_leaf(), member.setup.capability_rank < 0.8);
    }
    let object = (0..50).find(|&object| leaves.contains(&holders(&trial, object)[0]));
    let (object, mut mesh) = (object.unwrap(), graph(&trial));
    mesh.retain(|peer, _| !leaves.contains(peer));
    let link_ends = mesh.values().flat_map(|links| links.difference(&leaves));
    let flood = link_ends.count() - (mesh.len() - 1);
    let holder = holders(&trial, object)[0];
    let row = trial.fetch(*mesh.keys().next().unwrap(), object);
    trial.run_for(secs(5));
    assert_eq!(row.holder, Some(holder.0));
    // The holder hears it from each of its three ultrapeers.
    assert_eq!(trial.totals().peer_queries, flood as u64 + 3);
}

#[test]
fn ultrapeers_with_the_deployed_degree_and_ttl_find_everything() {
    let mut trial = start(80, DEPLOYED, "workload.start = \"300s\"");
    trial.run_to_end().check().unwrap();
    assert_eq!(hit_ratio(&trial), 1.0);
}

#[test]
fn searches_succeed_at_one_percent_link_loss() {
    for overlay in [ONE_TIER, TWO_TIERS] {
        assert_it_works_under_loss::<GnutellaAgent>(overlay, secs(120));
    }
}

#[test]
fn the_overlay_becomes_one_again_after_a_partition() {
    let fault =
        "fault = [{ kind = \"partition\", at = \"40s\", until = \"200s\", fraction = 0.4 }]";
    for overlay in [ONE_TIER, TWO_TIERS] {
        let mut trial = start(150, overlay, &format!("workload.start = \"330s\"\n{fault}"));
        let split = graph(trial.run_until(secs(199)));
        assert!(distances(&split, PeerId(0)).len() < 120);
        trial.run_to_end().check().unwrap();
        assert_eq!(hit_ratio(&trial), 1.0);
    }
}

#[test]
fn the_origin_slows_to_an_offer_a_second_while_nobody_shares() {
    let mut trial = start(10, ONE_TIER, "workload.free_rider_share = 1.0");
    let offers = |trial: &Trial| trial.messages()["origin-publish"].sent;
    let early = offers(trial.run_until(secs(40)));
    assert!(early < 1_000, "{early}");
    assert_eq!(offers(trial.run_until(secs(140))) - early, 100);
}

#[test]
fn it_recovers_from_random_failures() {
    Chaos::new([ONE_TIER, TWO_TIERS, SHEDDING])
        .bounded()
        .check(0..6);
}

#[test]
#[ignore = "long"]
fn it_recovers_from_a_thousand_random_failures() {
    Chaos::new([ONE_TIER, TWO_TIERS, SHEDDING])
        .bounded()
        .check(0..1000);
}
