//! The judge's view of the peers, which no agent has.

use std::any::type_name;
use std::marker::PhantomData;

use overlaysim_sim::Simulation;
use overlaysim_units::Time;

use crate::peer::Peer;
use crate::{Agent, PeerId, Setup, Store};

/// A peer that is online and has joined, as the judge sees it.
#[non_exhaustive]
pub struct Member<'a, A> {
    /// Its address, id and other properties.
    pub setup: &'a Setup,
    /// Its agent.
    pub agent: &'a A,
    /// What it holds.
    pub store: &'a Store,
}

/// The judge's view of every peer that is online and has joined.
pub struct Members<'a, A> {
    simulation: &'a Simulation,
    peers: u32,
    agent: PhantomData<A>,
}

impl<'a, A: Agent> Members<'a, A> {
    pub(crate) fn new(simulation: &'a Simulation, peers: u32) -> Self {
        // Otherwise there would seem to be no members, and any check of them would pass.
        let runs_this_agent = simulation.application::<Peer<A>>(PeerId(0)).is_some();
        assert!(runs_this_agent, "the peers do not run {}", type_name::<A>());
        Self {
            simulation,
            peers,
            agent: PhantomData,
        }
    }

    /// The simulated time.
    pub fn now(&self) -> Time {
        self.simulation.now()
    }

    /// The peer at `address`, if it is a member.
    pub fn get(&self, address: PeerId) -> Option<Member<'a, A>> {
        let peer: &Peer<A> = self.simulation.application(address)?;
        let agent = peer.agent.as_ref().filter(|_| peer.core.has_joined())?;
        Some(Member {
            setup: &peer.core.setup,
            agent,
            store: &peer.core.store,
        })
    }

    /// Every member, in order of address.
    pub fn iter(&self) -> impl Iterator<Item = Member<'a, A>> + '_ {
        (0..self.peers).filter_map(|address| self.get(PeerId(address)))
    }

    /// Every member, in order of id.
    pub fn ring(&self) -> Vec<Member<'a, A>> {
        let mut members: Vec<_> = self.iter().collect();
        members.sort_by_key(|member| member.setup.id);
        members
    }
}
