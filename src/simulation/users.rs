//! The users: when each peer is online, and what it asks for.
//!
//! Nothing here depends on what an overlay answers or how fast, so all overlays of a replication
//! meet the same requests and departures.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use overlaysim_protocols::harness::{self, Command};
use overlaysim_protocols::{Id, PeerId, QueryId, Setup};
use overlaysim_sim::Simulation;
use overlaysim_units::random::{self, Stream};
use overlaysim_units::{Distribution, Time};
use rand::RngExt;

use super::RunSpec;
use super::catalogue::Catalogue;
use super::churn::Schedule;
use super::judge::Judge;
use super::replay::Replay;
use crate::settings::{UserClass, Workload};

/// What a user asks for.
#[derive(Debug, Clone, Copy)]
pub enum Want {
    Key(Id),
    Object(u32),
    /// What the workload draws next.
    Usual,
}

/// Actions at one time are taken in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Action {
    /// The first arrival, or the return of a user who went offline.
    Arrive,
    MachineUp,
    MachineDown,
    /// The origin publishes its objects, or the peers their items.
    Publish,
    /// An idle spell ends.
    Act,
    /// A peer's request in the flash crowd.
    Flash,
}

struct User {
    random: Stream,
    /// Requests that are skipped while offline count too, so that query ids pair up across overlays.
    requests: u32,
    /// Reasons to be offline: the user's own, churn's, and each fault's.
    absences: u16,
    shares: bool,
}

/// Where the users' actions go.
pub(super) struct Stage<'a> {
    pub simulation: &'a mut Simulation,
    pub judge: &'a mut Judge,
}

pub(super) struct Users {
    workload: Workload,
    start: Time,
    bits: u32,
    users: Vec<User>,
    online: u64,
    agenda: BinaryHeap<Reverse<(Time, Action, u32)>>,
    catalogue: Option<Catalogue>,
    churn: Option<Schedule>,
    replay: Option<Replay>,
}

impl Users {
    pub fn new(
        spec: &RunSpec<'_>,
        peers: &[Setup],
        catalogue: Option<Catalogue>,
        bits: u32,
    ) -> Self {
        let (settings, inputs, seed) = (spec.settings, spec.inputs, spec.seed);
        let user = |setup: &Setup| User {
            random: random::stream(seed, "user", setup.address.0.into()),
            requests: 0,
            absences: 1,
            shares: setup.shares,
        };
        let mut users = Self {
            workload: settings.workload.clone(),
            start: settings.requests_start(),
            bits,
            users: peers.iter().map(user).collect(),
            online: 0,
            agenda: BinaryHeap::new(),
            catalogue,
            churn: Schedule::new(settings, inputs.availability.as_ref(), seed),
            replay: inputs.log.clone().map(|log| Replay::new(log, seed)),
        };
        let count = peers.len() as u32;
        for peer in 0..count {
            let turn = f64::from(peer) / f64::from(count);
            users.plan_peer(peer, settings.joining_ends().scaled(turn), seed);
        }
        users.plan(settings.publish_at(), Action::Publish, count);
        users
    }

    fn plan(&mut self, time: Time, action: Action, peer: u32) {
        if time != Time::MAX {
            self.agenda.push(Reverse((time, action, peer)));
        }
    }

    fn plan_peer(&mut self, peer: u32, arrival: Time, seed: u64) {
        self.plan(arrival, Action::Arrive, peer);
        let is_up = self.is_up_at_first(peer);
        self.users[peer as usize].absences += u16::from(!is_up);
        self.plan_churn(peer, Time::ZERO, is_up);
        if let Some(crowd) = &self.workload.flash_crowd {
            let mut random = random::stream(seed, "flash-crowd", peer.into());
            let time = crowd.at + crowd.window.scaled(random.random());
            if random.random::<f64>() < crowd.fraction && self.workload.lasts_until(time) {
                self.plan(time, Action::Flash, peer);
            }
        }
    }

    fn plan_churn(&mut self, peer: u32, now: Time, is_up: bool) {
        let Some(churn) = &mut self.churn else { return };
        let end = churn.spell_end(peer, now, is_up);
        let action = if is_up {
            Action::MachineDown
        } else {
            Action::MachineUp
        };
        self.plan(end, action, peer);
    }

    fn plan_idle_spell(&mut self, peer: u32, now: Time) {
        let spell = match self.class(peer).interval.unwrap_or(self.workload.interval) {
            Distribution::Constant(mean) => Distribution::exponential(mean),
            spell => spell,
        };
        let end = now.max(self.start) + spell.sample(&mut self.users[peer as usize].random);
        if self.replay.is_none() && self.workload.lasts_until(end) {
            self.plan(end, Action::Act, peer);
        }
    }

    fn class(&self, peer: u32) -> &UserClass {
        match self.users[peer as usize].shares {
            true => &self.workload.sharers,
            false => &self.workload.free_riders,
        }
    }

    pub fn is_up_at_first(&self, peer: u32) -> bool {
        self.churn
            .as_ref()
            .is_none_or(|churn| churn.is_up_at_first(peer))
    }

    pub fn count(&self) -> u32 {
        self.users.len() as u32
    }

    pub fn online(&self) -> u64 {
        self.online
    }

    pub fn is_online(&self, peer: u32) -> bool {
        self.users[peer as usize].absences == 0
    }

    /// Adds a reason for the peer to be offline.
    pub fn take_away(
        &mut self,
        simulation: &mut Simulation,
        time: Time,
        peer: u32,
        gracefully: bool,
    ) {
        self.online -= u64::from(self.is_online(peer));
        // A peer that is away may still be finishing its transfers, and a crash ends that too.
        let command = if gracefully {
            Command::Leave
        } else {
            Command::Crash
        };
        simulation.schedule(time, PeerId(peer), command);
        self.users[peer as usize].absences += 1;
    }

    /// Removes a reason for the peer to be offline.
    pub fn bring_back(&mut self, simulation: &mut Simulation, time: Time, peer: u32) {
        self.users[peer as usize].absences -= 1;
        if self.is_online(peer) {
            self.online += 1;
            simulation.schedule(time, PeerId(peer), Command::Start);
        }
    }

    /// Schedules all that users do before `limit`.
    pub fn act_until(&mut self, stage: &mut Stage<'_>, limit: Time) {
        loop {
            let planned = self.agenda.peek().map_or(Time::MAX, |next| next.0.0);
            let logged = self.next_logged_time();
            if planned.min(logged) >= limit {
                return;
            } else if logged < planned {
                self.replay_next(stage, logged);
            } else if let Some(Reverse((time, action, peer))) = self.agenda.pop() {
                self.act(stage, time, action, peer);
            }
        }
    }

    fn act(&mut self, stage: &mut Stage<'_>, time: Time, action: Action, peer: u32) {
        match action {
            Action::Arrive => {
                self.bring_back(stage.simulation, time, peer);
                self.plan_idle_spell(peer, time);
            }
            Action::MachineUp => {
                self.bring_back(stage.simulation, time, peer);
                self.plan_churn(peer, time, true);
            }
            Action::MachineDown => {
                let gracefully = self
                    .churn
                    .as_mut()
                    .is_some_and(|churn| churn.leaves_gracefully(peer));
                self.take_away(stage.simulation, time, peer, gracefully);
                self.plan_churn(peer, time, false);
            }
            Action::Publish => self.publish(stage, time),
            Action::Act => self.end_idle_spell(stage, time, peer),
            Action::Flash => {
                self.ask(stage, time, peer, Want::Object(self.flash_object()));
            }
        }
    }

    /// The object that the flash crowd names, or else the least popular.
    fn flash_object(&self) -> u32 {
        let named = self
            .workload
            .flash_crowd
            .as_ref()
            .and_then(|crowd| crowd.object);
        let last = |catalogue: &Catalogue| catalogue.objects.len() as u32 - 1;
        named.unwrap_or(self.catalogue.as_ref().map_or(0, last))
    }

    fn publish(&self, stage: &mut Stage<'_>, time: Time) {
        if let Some(catalogue) = &self.catalogue {
            let objects = Arc::clone(&catalogue.objects);
            stage
                .simulation
                .schedule(time, stage.judge.origin(), Command::Publish(objects));
        } else if let Some(ranges) = stage.judge.ranges() {
            for peer in (0..self.count()).map(PeerId) {
                stage
                    .simulation
                    .schedule(time, peer, Command::Items(ranges.items_of(peer)));
            }
        }
    }

    fn end_idle_spell(&mut self, stage: &mut Stage<'_>, time: Time, peer: u32) {
        let &UserClass {
            offline_chance,
            offline_time,
            graceful,
            ..
        } = self.class(peer);
        let random = &mut self.users[peer as usize].random;
        if random.random::<f64>() < offline_chance {
            let back = time + offline_time.sample(random);
            let gracefully = random.random::<f64>() < graceful;
            self.take_away(stage.simulation, time, peer, gracefully);
            self.plan(back, Action::Arrive, peer);
        } else {
            self.ask(stage, time, peer, Want::Usual);
            self.plan_idle_spell(peer, time);
        }
    }

    fn next_logged_time(&self) -> Time {
        let offset = self.replay.as_ref().and_then(Replay::next_time);
        let time = offset.map(|offset| self.start + offset);
        time.filter(|&time| self.workload.lasts_until(time))
            .unwrap_or(Time::MAX)
    }

    fn replay_next(&mut self, stage: &mut Stage<'_>, time: Time) {
        let peers = self.count();
        if let Some(replay) = &mut self.replay {
            let (peer, object) = replay.take(peers);
            self.ask(stage, time, peer, Want::Object(object));
        }
    }

    /// Makes a request, unless the peer is offline. Returns its number in the traces.
    pub fn ask(&mut self, stage: &mut Stage<'_>, time: Time, peer: u32, want: Want) -> Option<u64> {
        let user = &mut self.users[peer as usize];
        let query = QueryId {
            peer: PeerId(peer),
            number: user.requests,
        };
        user.requests += 1;
        let (key, object, range) = match (want, &self.catalogue, stage.judge.ranges()) {
            (Want::Key(key), ..) => (key, None, None),
            (Want::Object(id), Some(catalogue), _) => {
                (Id::ZERO, Some(catalogue.objects[id as usize]), None)
            }
            (_, Some(catalogue), _) => (Id::ZERO, Some(catalogue.draw(&mut user.random)), None),
            (.., Some(ranges)) => (Id::ZERO, None, Some(ranges.draw_query(&mut user.random))),
            _ => (Id::random(&mut user.random), None, None),
        };
        let key = object.map_or(key.truncated(self.bits), |object| object.key);
        let request = harness::request(query, key, object, range);
        // An offline user has drawn too, so that its later draws are the same in every overlay.
        if !self.is_online(peer) {
            return None;
        }
        let number = stage.judge.open(time, request.clone());
        stage
            .simulation
            .schedule(time, query.peer, Command::Request(request));
        Some(number)
    }
}
