//! Chord's two seams: how the next hop is chosen, and when fingers are renewed.

use std::collections::BTreeMap;

use overlaysim::protocols::chord::ChordAgent;
use overlaysim::protocols::{Id, PeerId};
use overlaysim::testing::Trial;
use overlaysim::traces::Outcome;
use overlaysim::units::Time;

type Counts = BTreeMap<&'static str, u64>;

fn sent(trial: &Trial) -> Counts {
    let messages = trial.messages().into_iter();
    messages
        .map(|(kind, counters)| (kind, counters.sent))
        .collect()
}

fn total(counts: &Counts, kinds: &[&str]) -> u64 {
    kinds.iter().filter_map(|&kind| counts.get(kind)).sum()
}

/// Settled peers on a ring underlay that each look up a key every `interval` seconds.
fn lookups(peers: u32, interval: f64, stop: u64, parameters: &str) -> Trial {
    Trial::new(&format!(
        "duration = '{}s'\nunderlay = {{ kind = 'ring', access.delay = '0ms' }}\n\
         peers = {{ count = {peers}, start = 'converged', contact_interval = '1h' }}\n\
         workload = {{ kind = 'lookups', start = '0s', stop = '{stop}s', interval = '{interval}s' }}\n\
         [[overlay]]\nkind = 'chord'\n{parameters}",
        stop + 3
    ))
}

/// The mean response in seconds, of requests that must all have succeeded.
fn mean_response(trial: &Trial, since: Time) -> f64 {
    let rows = trial.ended_since(since);
    assert!(rows.iter().all(|row| row.outcome == Outcome::Ok));
    let responses = rows.iter().flat_map(|row| row.response);
    responses.sum::<Time>().secs_f64() / rows.len() as f64
}

#[test]
fn before_route_from_requests_go_greedily_and_no_further_ping_is_sent() {
    let aprs = "route = 'aprs'\nroute_from = '5s'\nping_interval = '100ms'";
    let [greedy, aprs] = ["", aprs].map(|parameters| {
        let mut trial = lookups(100, 1.0, 12, parameters);
        let early = sent(trial.run_until(Time::from_secs(5)));
        (early, sent(trial.run_to_end()))
    });
    assert_eq!(aprs.0, greedy.0);
    assert!(aprs.1["chord-request"] > greedy.1["chord-request"]);
    assert_eq!(aprs.1["chord-ping"] - greedy.1["chord-ping"], 100 * 10 * 10);
}

#[test]
fn aprs_beats_server_selection_which_beats_greedy_with_no_messages_of_its_own() {
    let runs = ["greedy", "server-selection", "aprs"].map(|route| {
        let parameters = format!("route = '{route}'\nstabilize = '5s'");
        let mut trial = lookups(1_000, 1.0, 10, &parameters);
        let response = mean_response(trial.run_to_end(), Time::ZERO);
        let hops = trial.queries().into_iter().flat_map(|row| row.hops);
        (response, sent(&trial), u64::from(hops.sum::<u32>()))
    });
    let [greedy, selection, aprs] = [0, 1, 2].map(|index| runs[index].0);
    println!("mean responses: {greedy:.4}, {selection:.4} and {aprs:.4} s");
    assert!(aprs < selection && selection < greedy && aprs < 0.85 * greedy);

    // Leaving aside one request and one acknowledgement for each hop, all send the very same.
    let others = runs.map(|(_, mut counts, hops)| {
        assert_eq!(counts.remove("chord-request"), Some(hops));
        let hop_acks = counts.remove("chord-hop-ack").unwrap_or(0);
        *counts.get_mut("query-ack").unwrap() += hop_acks;
        *counts.get_mut("query-ack").unwrap() -= hops;
        counts
    });
    assert_eq!(others[0], others[1]);
    assert_eq!(others[0], others[2]);
}

#[test]
fn a_cache_shortens_paths() {
    let hops = [0, 30].map(|cache| {
        let metrics = lookups(200, 0.2, 10, &format!("cache = {cache}")).finish();
        metrics.get("hops_mean").unwrap()
    });
    assert!(hops[1] < 0.9 * hops[0], "{hops:?}");
}

#[test]
fn aprs_estimates_follow_a_link_that_slows_down_and_recovers() {
    let scenario = |traffic: &str| {
        format!(
            "duration = '90s'\n{traffic}\nunderlay = {{ kind = 'ring', access.queue = 1000 }}\n\
             peers = {{ count = 40, start = 'converged' }}\n\
             workload = {{ kind = 'lookups', start = '0s', interval = '5s' }}\n\
             [[overlay]]\nkind = 'chord'\nroute = 'aprs'\nrefresh = 'improved-reactive'\n\
             successors = 4\nstabilize = '0.25s'"
        )
    };
    // Peer 0's next hop for the key just before its own id, and its estimate through `neighbour`.
    let view = |trial: &mut Trial, at: u64, neighbour: Option<PeerId>| {
        let members = trial.run_until(Time::from_secs(at)).members::<ChordAgent>();
        let me = members.get(PeerId(0)).unwrap();
        let key = me.setup.id.plus(Id::MAX);
        let next = me.agent.next_hop_for(key).unwrap();
        let estimate = me
            .agent
            .estimated_lookup_time(neighbour.unwrap_or(next), key);
        (next, estimate.unwrap().secs_f64())
    };
    let (favourite, before) = view(&mut Trial::new(&scenario("")), 20, None);

    // One flow fills the favourite's 10 Mbit/s link, and a burst leaves 200 ms standing in its queue.
    let mut sources = (1..).filter(|&peer| peer != favourite.0);
    let mut flow = |start: f64, stop: f64| {
        let (from, to) = (sources.next().unwrap(), favourite.0);
        format!("{from},udp,peer:{from},peer:{to},{start},{stop},1500,10000000\n")
    };
    let header = "id,kind,src,dst,start_s,stop_s,packet_bytes,rate_bps\n";
    let file = tempfile::NamedTempFile::new().unwrap();
    let flows = [header, &flow(20.0, 50.0), &flow(21.0, 21.2)].concat();
    std::fs::write(&file, flows).unwrap();
    let traffic = format!("traffic.file = '{}'", file.path().display());

    let mut trial = Trial::new(&scenario(&traffic));
    let (next, slowed) = view(&mut trial, 50, Some(favourite));
    let (_, after) = view(&mut trial, 90, Some(favourite));
    println!("estimates: {before:.3}, {slowed:.3} and {after:.3} s");
    assert!((0.15..0.3).contains(&(slowed - before)));
    assert_ne!(next, favourite);
    assert!((after - before).abs() < 0.04);
}

/// Every message a second at one of 200 peers once they have warmed up, and the mean response.
fn cost_and_response(refresh: &str, stabilize: u64, interval: f64) -> (f64, f64) {
    let (warm, stop) = (Time::from_secs(20), 40);
    let parameters = format!("refresh = '{refresh}'\nstabilize = '{stabilize}s'");
    let mut trial = lookups(200, interval, stop, &parameters);
    let mut sent_by = |time| sent(trial.run_until(time)).values().sum::<u64>();
    let (first, last) = (sent_by(warm), sent_by(Time::from_secs(stop)));
    let cost = (last - first) as f64 / 200.0 / 20.0;
    println!("{refresh}, {stabilize} s period, a request every {interval} s: {cost:.2}");
    (cost, mean_response(trial.run_to_end(), warm))
}

#[test]
fn with_few_requests_both_reactive_modes_send_much_less() {
    let modes = ["periodic", "reactive", "improved-reactive"];
    let [periodic, reactive, improved] = modes.map(|mode| cost_and_response(mode, 1, 100.0).0);
    assert!(reactive < 0.5 * periodic && improved < 0.5 * periodic);
}

#[test]
fn with_a_request_a_second_the_improved_mode_answers_much_sooner() {
    let modes = ["reactive", "improved-reactive"];
    let [reactive, improved] = modes.map(|mode| cost_and_response(mode, 1, 1.0).1);
    println!("mean responses: {reactive:.3} and {improved:.3} s");
    assert!(improved < 0.7 * reactive);
}

#[test]
fn the_adaptive_mode_costs_what_the_cheaper_mode_does() {
    // With this period the cheaper mode is not the same at both rates.
    for (interval, is_periodic_cheaper) in [(200.0, false), (1.0 / 3.5, true)] {
        let modes = ["periodic", "improved-reactive", "adaptive"];
        let [periodic, improved, adaptive] = modes.map(|m| cost_and_response(m, 4, interval).0);
        assert_eq!(periodic < improved, is_periodic_cheaper);
        let (cheaper, dearer) = (periodic.min(improved), periodic.max(improved));
        assert!(adaptive < 1.15 * cheaper && adaptive < cheaper.midpoint(dearer));
    }
}

#[test]
fn an_idle_period_is_one_stabilisation_one_ping_and_one_finger_if_periodic() {
    for (refresh, fingers) in [("periodic", 1_000), ("reactive", 0), ("adaptive", 0)] {
        let mut trial = lookups(100, 1e6, 7, &format!("refresh = '{refresh}'"));
        let counts = sent(trial.run_to_end());
        assert_eq!(total(&counts, &["chord-stabilize", "chord-ping"]), 2_000);
        let started = trial.finish().get("finger_lookups_per_s").unwrap() * 10.0;
        assert_eq!(started, f64::from(fingers));
    }
}
