//! Peers behind NAT.

use overlaysim::protocols::gnutella::GnutellaAgent;
use overlaysim::protocols::kademlia::KademliaAgent;
use overlaysim::protocols::{Id, Member, ObjectId, PeerId, Registry, WorkloadKind};
use overlaysim::testing::Trial;
use overlaysim::traces::{Outcome, Via};
use overlaysim::units::Time;

/// Sixty peers, of which `share` are behind NAT. `settings` are dotted keys.
fn start(overlay: &str, share: f64, settings: &str) -> Trial {
    Trial::new(&format!(
        "duration = '300s'\npeers.count = 60\npeers.join_window = '20s'
         peers.class = [{{ name = 'nat', share = {share:?}, reachable = false }}, {{ name = 'open' }}]
         content = {{ objects = 20, size = '20kB', publish_at = '100s' }}
         {settings}\n[[overlay]]\n{overlay}"
    ))
}

fn raises(trial: Trial, name: &str) -> bool {
    trial.cautions().iter().any(|caution| caution.name == name)
}

#[test]
fn every_overlay_stays_bounded_and_those_that_make_no_allowance_say_so() {
    for kind in Registry::default().kinds() {
        for workload in kind.workloads {
            let overlay = format!("kind = '{}'", kind.name);
            let settings = format!("workload.kind = '{workload}'\nworkload.start = '150s'");
            let [mut open, mut closed] = [0.0, 0.6].map(|share| start(&overlay, share, &settings));
            let [usual, messages] = [&mut open, &mut closed].map(|trial| {
                let early = trial.run_until(Time::from_secs(240)).totals().messages;
                trial.run_to_end().totals().messages - early
            });
            println!(
                "{}, {workload}: {messages} messages against {usual}",
                kind.name
            );
            assert!(messages < 25 * usual);
            assert!(!raises(open, "unreachable-peers"));
            assert_eq!(raises(closed, "unreachable-peers"), !kind.handles_nat);
        }
    }
}

#[test]
fn kademlia_never_calls_a_client_or_names_it_as_an_owner() {
    for (begin, workload) in [
        ("join", WorkloadKind::Lookups),
        ("converged", WorkloadKind::Lookups),
        ("join", WorkloadKind::PeerBehaviour),
    ] {
        let settings = format!(
            "peers.start = '{begin}'\nworkload.kind = '{workload}'\nworkload.start = '150s'"
        );
        let mut trial = start("kind = 'kademlia'", 0.6, &settings);
        let rows = trial
            .run_until(Time::from_secs(280))
            .ended_since(Time::ZERO);
        assert!(rows.len() > 50);
        assert!(
            rows.iter()
                .all(|row| row.outcome == Outcome::Ok && row.via != Some(Via::Origin))
        );
        assert_eq!(trial.totals().unreachable_drops, 0);

        let members = trial.members::<KademliaAgent>().ring();
        let (servers, clients): (Vec<_>, Vec<_>) = members.iter().partition(|m| m.setup.reachable);
        assert_eq!((servers.len(), clients.len()), (24, 36));
        let (client, key): (PeerId, Id) = (clients[0].setup.address, clients[0].setup.id);
        let nearest = servers.iter().min_by_key(|server| server.setup.id.xor(key));
        let owner = nearest.map(|server| server.setup.address.0);
        if workload == WorkloadKind::Lookups {
            let row = trial.look_up(client, key);
            assert_eq!((row.outcome, row.holder), (Outcome::Ok, owner));
        }
    }
}

#[test]
fn gnutella_downloads_by_push_unless_both_ends_are_behind_nat() {
    for overlay in ["max_degree = 20", "ultrapeers = 0.5"] {
        let quiet = "workload.interval = '1000h'\nworkload.free_rider_share = 0.0";
        let mut trial = start(&format!("kind = 'gnutella'\n{overlay}"), 0.5, quiet);
        trial.run_until(Time::from_secs(150)).check().unwrap();
        let members = trial.members::<GnutellaAgent>();
        let those = |is_it: &dyn Fn(&Member<'_, GnutellaAgent>) -> bool| -> Vec<PeerId> {
            members
                .iter()
                .filter(is_it)
                .map(|m| m.setup.address)
                .collect()
        };
        let closed = those(&|member| !member.setup.reachable);
        let open = those(&|member| member.setup.reachable && !member.store.holds(ObjectId(0)));
        let first_holder = those(&|member| member.store.holds(ObjectId(0)))[0];
        let leaves = those(&|member| member.agent.is_leaf());
        assert!(leaves.is_empty() || closed.iter().all(|peer| leaves.contains(peer)));
        assert_eq!(trial.totals().unreachable_drops, 0);

        assert_eq!(trial.fetch(closed[0], 0).holder, Some(first_holder.0));
        trial.leave(first_holder);
        trial.run_for(Time::from_secs(30));
        // Only a peer behind NAT has the object now. Each asker leaves, and its copy with it.
        assert_eq!(trial.fetch(closed[1], 0).via, Some(Via::Origin));
        trial.leave(closed[1]);
        let row = trial.run_for(Time::from_secs(10)).fetch(open[0], 0);
        assert_eq!((row.outcome, row.holder), (Outcome::Ok, Some(closed[0].0)));
        assert_eq!(row.bytes, Some(20_000));
        assert_eq!(trial.messages()["content-give"].sent, 1);
        assert_eq!(
            trial.messages()["gnutella-push"].sent,
            u64::from(row.hops.unwrap())
        );
        assert!(!raises(trial, "unlinked-peers"));
    }
}

/// Six reachable peers have 48 places for the other 54.
#[test]
fn gnutella_says_when_the_reachable_peers_have_too_few_places() {
    assert!(raises(
        start("kind = 'gnutella'", 0.9, ""),
        "unlinked-peers"
    ));
}

#[test]
fn gnutella_says_when_nat_has_taken_its_ultrapeers() {
    let overlay = "kind = 'gnutella'\nultrapeers = 0.5";
    let raised = [0.0, 0.7].map(|share| raises(start(overlay, share, ""), "few-ultrapeers"));
    assert_eq!(raised, [false, true]);
}

#[test]
fn a_run_says_so_when_nobody_can_be_reached() {
    assert!(raises(
        start("kind = 'kademlia'", 1.0, ""),
        "unreachable-peers"
    ));
}
