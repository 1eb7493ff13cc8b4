//! The registry. As unit tests, these would have every built-in overlay compiled a second time.

use std::sync::Arc;

use overlaysim_protocols::chord::ChordAgent;
use overlaysim_protocols::{Overlay, Registry, Setup, WorkloadKind};
use serde::{Deserialize, Serialize};

#[derive(Default, Serialize, Deserialize)]
struct Unchecked {
    bits: u32,
}

impl Overlay for Unchecked {
    const KIND: &'static str = "unchecked";
    const SUMMARY: &'static str = "";
    const WORKLOADS: &'static [WorkloadKind] = &[];
    type Agent = ChordAgent;

    fn agent(self: &Arc<Self>, _: &Setup) -> ChordAgent {
        unreachable!("it is never run")
    }

    fn id_bits(&self) -> u32 {
        self.bits
    }
}

#[test]
fn whatever_serves_peer_behaviour_is_said_to_serve_a_trace() {
    let registry = Registry::default();
    let served = |kind| registry.get(kind).unwrap().served();
    assert_eq!(served("gnutella"), "peer-behaviour, trace");
    assert_eq!(served("dks"), "lookups");
}

#[test]
fn a_later_key_is_listed_always_and_recorded_only_when_it_is_changed() {
    let registry = Registry::default();
    for (gossip, is_recorded) in [("periodic", false), ("on-change", true)] {
        let dks = registry.get("dks").unwrap();
        let dks = dks.configure(toml::toml! { gossip = gossip }).unwrap();
        assert!(dks.parameters().contains_key("gossip"));
        assert_eq!(
            dks.recorded_parameters().contains_key("gossip"),
            is_recorded
        );
    }
}

#[test]
fn a_width_that_ids_cannot_have_is_refused() {
    let registry = Registry::default().with::<Unchecked>();
    let kind = registry.get("unchecked").unwrap();
    let accepts = |bits: u32| kind.configure(toml::toml! { bits = bits }).is_ok();
    assert_eq!([0, 1, 160, 161].map(accepts), [false, true, true, false]);
}
