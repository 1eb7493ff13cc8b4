//! Parameters that an overlay leaves to the program, chosen for the underlay before the run.

use std::collections::BTreeMap;

use overlaysim_protocols::harness::Survey;
use overlaysim_protocols::{Configured, PeerId};
use overlaysim_underlay::{Link, PortId, Routes, Underlay};
use overlaysim_units::Time;

use crate::settings::Peers;

/// About the size of a probe or its reply, with headers.
const PING_BITS: f64 = 8.0 * 100.0;

/// The routes with each link's mean jitter in its delay, as pings find it, if any link has some.
pub(super) fn with_mean_jitter(routes: &Routes) -> Option<Routes> {
    let has_jitter = |link: &Link| link.forward.jitter + link.backward.jitter > Time::ZERO;
    routes
        .underlay()
        .graph
        .edge_weights()
        .any(has_jitter)
        .then(|| {
            let mut underlay = Underlay::clone(routes.underlay());
            for link in underlay.graph.edge_weights_mut() {
                link.forward.delay += link.forward.jitter / 2;
                link.backward.delay += link.backward.jitter / 2;
            }
            Routes::new(underlay.into())
        })
}

/// The overlay fitted to the underlay, and each parameter that was chosen.
pub(super) fn fit(
    overlay: &Configured,
    routes: &Routes,
    peers: &Peers,
    seed: u64,
) -> (Configured, BTreeMap<String, String>) {
    let underlay = routes.underlay();
    let on_wire = |port| {
        let bandwidth = underlay.channel(port).bandwidth;
        Time::from_secs_f64(PING_BITS / bandwidth.bits_per_second() as f64)
    };
    let (classes, class_of) = (peers.classes(), peers.class_of_each(seed));
    // On a slow access link or machine, sending and processing take longer than travelling.
    let at_peer = |peer: usize| {
        let link = underlay.ports(underlay.peer_hosts[peer]).next()?.link;
        let [out, back] = [false, true].map(|backward| on_wire(PortId { link, backward }));
        let processing = classes[usize::from(class_of[peer])].processing;
        Some(out + back + processing.map_or(Time::ZERO, |time| time.mean()))
    };
    let hosts = &underlay.peer_hosts;
    let ping = |a: PeerId, b: PeerId| {
        let [a, b] = [a, b].map(PeerId::index);
        Some(routes.round_trip(hosts[a], hosts[b])? + at_peer(a)? + at_peer(b)?)
    };
    let sending = (0..hosts.len()).filter_map(at_peer);
    let mean_sending = sending.map(Time::secs_f64).sum::<f64>() / hosts.len() as f64;
    let links = underlay.graph.edge_weights();
    let jitters = links.map(|link| link.forward.jitter + link.backward.jitter);
    let fitted = overlay.fitted(&Survey {
        peers: hosts.len() as u32,
        ping: &ping,
        sending_time: Time::from_secs_f64(2.0 * mean_sending),
        jitter: jitters.max().unwrap_or_default() * 2,
        seed,
    });
    let mut chosen = BTreeMap::new();
    for (key, value) in fitted.parameters() {
        if overlay.parameters().get(key) != Some(value) {
            let text = value
                .as_str()
                .map_or_else(|| value.to_string(), String::from);
            chosen.insert(key.clone(), text);
        }
    }
    (fitted, chosen)
}
