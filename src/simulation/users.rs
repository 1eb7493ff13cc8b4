//! The users: when each peer is online, and what it asks for.
//!
//! Nothing here depends on what an overlay answers or how fast, so all overlays of a replication
//! meet the same requests and departures.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use overlaysim_protocols::harness::Command;
use overlaysim_protocols::{PeerId, QueryId, Setup};
use overlaysim_sim::Simulation;
use overlaysim_units::Time;
use overlaysim_units::random::{self, Stream};
use rand::RngExt;

use super::RunSpec;
use super::churn::Schedule;
use super::judge::Judge;
use crate::workloads::{Deed, Habit, Outline, Want};

/// Actions at one time are taken in this order, and then the workload's own.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Action {
    /// The first arrival, or the return of a user who went offline.
    Arrive,
    MachineUp,
    MachineDown,
    Publish,
    /// An idle spell ends.
    Act,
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

impl Stage<'_> {
    /// Starts or stops a peer.
    fn set_presence(&mut self, time: Time, peer: PeerId, command: Command) {
        let is_online = matches!(command, Command::Start);
        self.simulation.schedule(time, peer, command);
        if let Some(command) = self.judge.workload.on_presence(time, peer, is_online) {
            self.simulation.schedule(time, peer, command);
        }
    }
}

pub(super) struct Users {
    sharers: Option<Habit>,
    free_riders: Option<Habit>,
    /// When habits begin and end.
    start: Time,
    end: Time,
    bits: u32,
    users: Vec<User>,
    online: u64,
    agenda: BinaryHeap<Reverse<(Time, Action, u32)>>,
    churn: Option<Schedule>,
}

impl Users {
    pub fn new(spec: &RunSpec<'_>, peers: &[Setup], outline: &Outline, bits: u32) -> Self {
        let (settings, inputs, seed) = (spec.settings, spec.inputs, spec.seed);
        let user = |setup: &Setup| User {
            random: random::stream(seed, "user", setup.address.0.into()),
            requests: 0,
            absences: 1,
            shares: setup.shares,
        };
        let mut users = Self {
            sharers: outline.sharers,
            free_riders: outline.free_riders,
            start: settings.requests_start(),
            end: settings.workload.end(),
            bits,
            users: peers.iter().map(user).collect(),
            online: 0,
            agenda: BinaryHeap::new(),
            churn: Schedule::new(settings, inputs.availability.as_ref(), seed),
        };
        let count = peers.len() as u32;
        for peer in 0..count {
            let turn = f64::from(peer) / f64::from(count);
            users.plan_peer(peer, settings.joining_ends().scaled(turn));
        }
        users.plan(settings.publish_at(), Action::Publish, count);
        users
    }

    fn plan(&mut self, time: Time, action: Action, peer: u32) {
        if time != Time::MAX {
            self.agenda.push(Reverse((time, action, peer)));
        }
    }

    fn plan_peer(&mut self, peer: u32, arrival: Time) {
        self.plan(arrival, Action::Arrive, peer);
        let is_up = self.is_up_at_first(peer);
        self.users[peer as usize].absences += u16::from(!is_up);
        self.plan_churn(peer, Time::ZERO, is_up);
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
        let Some(habit) = self.habit(peer) else {
            return;
        };
        let random = &mut self.users[peer as usize].random;
        let end = now.max(self.start) + habit.idle_time.sample(random);
        if end < self.end {
            self.plan(end, Action::Act, peer);
        }
    }

    fn habit(&self, peer: u32) -> Option<Habit> {
        match self.users[peer as usize].shares {
            true => self.sharers,
            false => self.free_riders,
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
    pub fn take_away(&mut self, stage: &mut Stage<'_>, time: Time, peer: u32, gracefully: bool) {
        self.online -= u64::from(self.is_online(peer));
        // A peer that is away may still be finishing its transfers, and a crash ends that too.
        let command = if gracefully {
            Command::Leave
        } else {
            Command::Crash
        };
        stage.set_presence(time, PeerId(peer), command);
        self.users[peer as usize].absences += 1;
    }

    /// Removes a reason for the peer to be offline.
    pub fn bring_back(&mut self, stage: &mut Stage<'_>, time: Time, peer: u32) {
        self.users[peer as usize].absences -= 1;
        if self.is_online(peer) {
            self.online += 1;
            stage.set_presence(time, PeerId(peer), Command::Start);
        }
    }

    /// Schedules all that users do before `limit`.
    pub fn act_until(&mut self, stage: &mut Stage<'_>, limit: Time) {
        loop {
            let planned = self.agenda.peek().map_or(Time::MAX, |next| next.0.0);
            let scripted = stage.judge.workload.next_time().unwrap_or(Time::MAX);
            if planned.min(scripted) >= limit {
                return;
            } else if scripted < planned {
                self.follow_script(stage, scripted);
            } else if let Some(Reverse((time, action, peer))) = self.agenda.pop() {
                self.act(stage, time, action, peer);
            }
        }
    }

    fn act(&mut self, stage: &mut Stage<'_>, time: Time, action: Action, peer: u32) {
        match action {
            Action::Arrive => {
                self.bring_back(stage, time, peer);
                self.plan_idle_spell(peer, time);
            }
            Action::MachineUp => {
                self.bring_back(stage, time, peer);
                self.plan_churn(peer, time, true);
            }
            Action::MachineDown => {
                let gracefully = self
                    .churn
                    .as_mut()
                    .is_some_and(|churn| churn.leaves_gracefully(peer));
                self.take_away(stage, time, peer, gracefully);
                self.plan_churn(peer, time, false);
            }
            Action::Publish => {
                for (host, command) in stage.judge.workload.publish(stage.judge.origin()) {
                    stage.simulation.schedule(time, host, command);
                }
            }
            Action::Act => self.end_idle_spell(stage, time, peer),
        }
    }

    fn follow_script(&mut self, stage: &mut Stage<'_>, time: Time) {
        match stage.judge.workload.act(time) {
            Some(Deed::Ask(peer, want)) => _ = self.ask(stage, time, peer.0, want),
            Some(Deed::Tell(peer, command)) => stage.simulation.schedule(time, peer, command),
            None => {}
        }
    }

    fn end_idle_spell(&mut self, stage: &mut Stage<'_>, time: Time, peer: u32) {
        let Some(habit) = self.habit(peer) else {
            return;
        };
        let random = &mut self.users[peer as usize].random;
        if random.random::<f64>() < habit.offline_chance {
            let back = time + habit.offline_time.sample(random);
            let gracefully = random.random::<f64>() < habit.graceful;
            self.take_away(stage, time, peer, gracefully);
            self.plan(back, Action::Arrive, peer);
        } else {
            self.ask(stage, time, peer, Want::Usual);
            self.plan_idle_spell(peer, time);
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
        let mut request = stage.judge.workload.request(query, want, &mut user.random);
        request.key = request.key.truncated(self.bits);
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
