//! Parameters that an overlay leaves to the program, chosen for the underlay before the run.

use std::collections::BTreeMap;

use overlaysim_protocols::harness::Survey;
use overlaysim_protocols::{Configured, PeerId};
use overlaysim_underlay::{Link, PortId, Routes, Underlay};
use overlaysim_units::Time;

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
    seed: u64,
) -> (Configured, BTreeMap<String, String>) {
    let underlay = routes.underlay();
    let on_wire = |port| {
        let bandwidth = underlay.channel(port).bandwidth;
        Time::from_secs_f64(PING_BITS / bandwidth.bits_per_second() as f64)
    };
    // On a slow access link, sending takes longer than travelling.
    let on_access_link = |host| {
        let link = underlay.ports(host).next()?.link;
        let [out, back] = [false, true].map(|backward| on_wire(PortId { link, backward }));
        Some(out + back)
    };
    let ping = |a: PeerId, b: PeerId| {
        let [a, b] = [a, b].map(|peer| underlay.peer_hosts[peer.index()]);
        Some(routes.round_trip(a, b)? + on_access_link(a)? + on_access_link(b)?)
    };
    let hosts = &underlay.peer_hosts;
    let sending = hosts.iter().filter_map(|&host| on_access_link(host));
    let mean_sending = sending.map(Time::secs_f64).sum::<f64>() / hosts.len() as f64;
    let fitted = overlay.fitted(&Survey {
        peers: hosts.len() as u32,
        ping: &ping,
        sending_time: Time::from_secs_f64(2.0 * mean_sending),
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
