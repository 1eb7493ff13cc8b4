//! Workloads, churn, faults and the judge, seen through an overlay whose behaviour is known.

mod broadcast;
mod cautions;
mod classes;
mod metrics;

use std::collections::BTreeSet;
use std::sync::Arc;

use overlaysim::protocols::{
    Agent, Answer, Caution, Context, Members, Message, Overlay, PeerId, Registry, Request, Setup,
    WorkloadKind,
};
use overlaysim::testing::Trial;
use overlaysim::traces::{Outcome, QueryRecord, Via};
use overlaysim::units::Time;
use serde::{Deserialize, Serialize};

/// An overlay that sends nothing, and meets every request in one way.
#[derive(Default, Clone, Copy, Serialize, Deserialize)]
#[serde(tag = "always", rename_all = "lowercase")]
enum Stubborn {
    #[default]
    Misses,
    Waits,
    /// Names peer 0.
    Guesses,
}

#[derive(Debug, Clone)]
struct Nothing;

impl Message for Nothing {
    fn kind(&self) -> &'static str {
        "nothing"
    }

    fn size(&self) -> u64 {
        0
    }
}

impl Agent for Stubborn {
    type Message = Nothing;
    type Timer = ();
    type Call = ();

    fn on_contacts(&mut self, context: &mut Context<'_, Self>, _: &[PeerId]) {
        context.joined();
    }

    fn on_message(&mut self, _: &mut Context<'_, Self>, _: PeerId, _: Nothing) {}

    fn on_request(&mut self, context: &mut Context<'_, Self>, request: Request) {
        match self {
            Self::Misses => context.not_found(request.query),
            Self::Waits => {}
            Self::Guesses => context.answer(request.query, Answer::overlay(PeerId(0), 1)),
        }
    }
}

impl Overlay for Stubborn {
    const KIND: &'static str = "stubborn";
    const SUMMARY: &'static str = "";
    const WORKLOADS: &'static [WorkloadKind] =
        &[WorkloadKind::PeerBehaviour, WorkloadKind::Lookups];
    type Agent = Self;

    fn agent(self: &Arc<Self>, _: &Setup) -> Self {
        **self
    }

    fn cautions(&self, members: &Members<'_, Self>) -> Vec<Caution> {
        let detail = format!("{} peers guess", members.iter().count());
        Vec::from_iter(matches!(self, Self::Guesses).then(|| Caution::new("guessing", detail)))
    }
}

fn trial(always: &str, scenario: &str) -> Trial {
    let overlay = format!(
        "overlay = [{{ kind = 'stubborn', always = '{always}' }}]\npeers.join_window = '1s'\nworkload.start = '10s'"
    );
    Trial::with(
        &format!("{overlay}\n{scenario}"),
        &Registry::default().with::<Stubborn>(),
        1,
    )
}

fn queries(always: &str, scenario: &str) -> Vec<QueryRecord<'static>> {
    trial(always, scenario).run_to_end().queries()
}

fn share(rows: &[QueryRecord<'_>], holds: impl Fn(&QueryRecord<'_>) -> bool) -> f64 {
    rows.iter().filter(|row| holds(row)).count() as f64 / rows.len() as f64
}

fn online(trial: &mut Trial, seconds: u64) -> f64 {
    trial
        .run_until(Time::from_secs(seconds))
        .members::<Stubborn>()
        .iter()
        .count() as f64
}

#[test]
fn requests_come_at_the_set_rate_and_follow_zipf() {
    let rows = queries(
        "misses",
        "duration = '410s'\nworkload.interval = '10s'\ncontent = { objects = 50, origin_fallback = false }",
    );
    assert!(
        (rows.len() as f64 / 20_000.0 - 1.0).abs() < 0.02,
        "{}",
        rows.len()
    );
    let total: f64 = (1..=50).map(|rank| f64::from(rank).powf(-0.8)).sum();
    for rank in [1u32, 2, 10] {
        let measured = share(&rows, |row| row.object == Some(u64::from(rank) - 1));
        assert!(
            (measured * total / f64::from(rank).powf(-0.8) - 1.0).abs() < 0.1,
            "rank {rank}: {measured}"
        );
    }
    assert_eq!(share(&rows, |row| row.outcome == Outcome::Miss), 1.0);
}

#[test]
fn the_origin_is_tried_after_the_timeout_and_a_sharer_then_holds_the_object() {
    let mut trial = trial(
        "waits",
        "peers.count = 5\nworkload.stop = '0s'\nworkload.free_rider_share = 0",
    );
    let first = trial.run_until(Time::from_secs(10)).fetch(PeerId(3), 7);
    assert_eq!(
        (first.outcome, first.via, first.bytes),
        (Outcome::Ok, Some(Via::Origin), Some(50_000))
    );
    let (response, direct) = (first.response.unwrap(), first.direct.unwrap());
    assert!(
        response - Time::from_secs(10) - direct < Time::from_millis(1)
            && response > Time::from_secs(10) + direct
    );
    // A handshake, three rounds of slow start (10, 20 and 5 segments), and at most 42 ms on the access link.
    let download = first.complete.unwrap() - response;
    assert!(
        download > direct * 4 && download < direct * 4 + Time::from_millis(45),
        "{download} at {direct}"
    );
    let second = trial.fetch(PeerId(3), 7);
    assert_eq!(
        (second.via, second.response, second.complete),
        (Some(Via::Local), Some(Time::ZERO), Some(Time::ZERO))
    );
}

#[test]
fn the_judge_accepts_a_guess_only_when_it_is_true() {
    let mut trial = trial(
        "guesses",
        "peers.count = 4\nworkload.kind = 'lookups'\nworkload.interval = '0.5s'",
    );
    let rows = trial.run_to_end().queries();
    let ring = trial.members::<Stubborn>().ring();
    let place = ring
        .iter()
        .position(|member| member.setup.address == PeerId(0))
        .unwrap();
    let arc = ring[(place + 3) % 4]
        .setup
        .id
        .clockwise_to(ring[place].setup.id)
        .fraction();
    assert!((share(&rows, |row| row.outcome == Outcome::Ok) - arc).abs() < 0.02);
    assert!((share(&rows, |row| row.outcome == Outcome::Wrong) - (1.0 - arc)).abs() < 0.02);

    let rows = queries(
        "guesses",
        "peers.count = 4\ncontent.origin_fallback = false",
    );
    assert_eq!(
        share(&rows, |row| row.outcome == Outcome::Wrong),
        1.0,
        "peer 0 holds no object"
    );
}

#[test]
fn every_query_has_one_outcome_and_overlays_meet_the_same_requests() {
    let scenario = "duration = '300s'\npeers.count = 60\nworkload.interval = '5s'\ncontent.size = '3kB'
        workload.sharers = { offline_chance = 0.1, offline_time = '7s' }
        churn = { uptime = { dist = 'exponential', mean = '60s' }, downtime = '10s', graceful = 0.5 }
        fault = [{ at = '100s', fraction = 0.3, until = '130s' }, { at = '150s', role = 'origin', until = '200s' }]";
    let [quick, slow] = ["misses", "waits"].map(|always| queries(always, scenario));
    let request = |row: &QueryRecord<'_>| (row.query, row.time, row.peer, row.object);
    assert!(quick.iter().map(request).eq(slow.iter().map(request)));
    assert_eq!(
        slow.iter()
            .map(|row| row.query)
            .collect::<BTreeSet<_>>()
            .len(),
        slow.len()
    );
    for outcome in [
        Outcome::Ok,
        Outcome::Timeout,
        Outcome::Aborted,
        Outcome::Pending,
    ] {
        assert!(slow.iter().any(|row| row.outcome == outcome), "{outcome:?}");
    }
    assert!(
        slow.iter()
            .all(|row| row.outcome != Outcome::Pending || row.time > Time::from_secs(285))
    );
}

#[test]
fn churn_keeps_the_stationary_share_online_and_follows_a_change() {
    let scenario = "peers.count = 2000\nworkload.stop = '0s'\n[churn]\nuntil = '900s'
        uptime = { dist = 'exponential', mean = '150s' }\ndowntime = { dist = 'exponential', mean = '50s' }
        change = [{ at = '400s', uptime = { dist = 'exponential', mean = '50s' } }]";
    let mut trial = trial("misses", scenario);
    for (seconds, expected) in [(399, 1_500.0), (800, 1_000.0)] {
        assert!(
            (online(&mut trial, seconds) - expected).abs() < 70.0,
            "at {seconds} s"
        );
    }
    assert_eq!(online(&mut trial, 920), 2_000.0);
}

#[test]
fn a_crash_takes_its_share_of_peers_or_whole_stub_domains() {
    let scenario = "workload.stop = '0s'
        fault = [{ at = '20s', fraction = 0.3, until = '30s' }, { at = '50s', fraction = 0.25, by = 'stub-domain' }]";
    let mut trial = trial("misses", scenario);
    assert_eq!(
        [20, 21, 45].map(|seconds| online(&mut trial, seconds)),
        [500.0, 350.0, 500.0]
    );
    let members = trial.run_until(Time::from_secs(51)).members::<Stubborn>();
    let alive: BTreeSet<_> = members.iter().map(|member| member.setup.address).collect();
    let domains: BTreeSet<_> = alive.iter().map(|&peer| trial.stub_domain(peer)).collect();
    assert_eq!(domains.len(), 9);
    assert!(
        (0..500)
            .map(PeerId)
            .all(|peer| alive.contains(&peer) == domains.contains(&trial.stub_domain(peer)))
    );
}

#[test]
fn a_fault_at_the_moment_of_arrival_strikes_and_one_of_fraction_zero_does_not() {
    let scenario = "peers.count = 1\nworkload.stop = '0s'
        fault = [{ at = '0s', fraction = 1, until = '5s' }, { at = '0s', role = 'origin', fraction = 0 }]";
    let mut trial = trial("misses", scenario);
    assert_eq!(
        [4, 6].map(|seconds| online(&mut trial, seconds)),
        [0.0, 1.0]
    );
    assert_eq!(trial.fetch(PeerId(0), 0).outcome, Outcome::Ok);
}

#[test]
fn a_graceful_leaver_finishes_a_long_upload_and_a_crashed_one_does_not() {
    for (graceful, via) in [(true, Via::Overlay), (false, Via::Origin)] {
        let scenario = format!("peers.count = 2\nworkload.stop = '0s'\nworkload.free_rider_share = 0\ncontent.size = '15MB'
            fault = [{{ at = '101s', peers = [0], graceful = {graceful} }}]");
        let mut trial = trial("guesses", &scenario);
        assert_eq!(
            trial.run_until(Time::from_secs(10)).fetch(PeerId(0), 0).via,
            Some(Via::Origin)
        );
        assert_eq!(
            trial
                .run_until(Time::from_secs(100))
                .fetch(PeerId(1), 0)
                .via,
            Some(via)
        );
    }
}

#[test]
fn a_followed_query_shows_each_link_that_it_crosses() {
    let mut trial = trial(
        "misses",
        "duration = '20s'\npeers.count = 5\nworkload.stop = '0s'\ntrace = { follow = 3, packets = true }",
    );
    let row = trial.run_until(Time::from_secs(10)).fetch(PeerId(3), 0);
    let [log, packets] = trial.finish_and_read(|_, dir| {
        ["debug.csv", "packets.csv"].map(|file| std::fs::read_to_string(dir.join(file)).unwrap())
    });
    let steps: Vec<Vec<&str>> = log
        .lines()
        .skip(1)
        .map(|line| line.split(',').collect())
        .collect();
    let links: Vec<_> = steps.iter().filter(|step| step[1] == "enqueue").collect();
    assert!(
        links.len() >= 6 && links.windows(2).all(|pair| pair[0][5] == pair[1][4]),
        "{log}"
    );
    for step in links {
        let (time, from, to) = (step[0], step[4], step[5]);
        let event = format!("\n{time},enqueue,{from},{to},");
        assert!(packets.contains(&event), "packets.csv lacks {event}");
    }
    let arrival: f64 = steps.last().unwrap()[0].parse().unwrap();
    assert!((arrival - (row.time + row.response.unwrap()).secs_f64()).abs() < 2e-9);
}

#[test]
fn following_a_number_that_no_query_can_have_shows_no_other_query() {
    let beyond = 3 + 5 * (1u64 << 32);
    let scenario = format!("duration = '20s'\npeers.count = 5\ntrace.follow = {beyond}");
    let mut trial = trial("misses", &scenario);
    assert_eq!(
        trial
            .run_until(Time::from_secs(10))
            .fetch(PeerId(3), 0)
            .query,
        3
    );
    let steps = trial.finish_and_read(|_, dir| std::fs::read_to_string(dir.join("debug.csv")));
    assert_eq!(steps.unwrap().lines().count(), 1, "only the header");
}
