//! Sites on a ring or a plane, where delay is distance.

use std::f64::consts::{SQRT_2, TAU};

use overlaysim_units::Time;
use overlaysim_units::random::stream;
use rand::RngExt;

use crate::mesh::Delays;
use crate::{Mesh, Node, NodeKind, Underlay};

/// Evenly spaced sites, with `diameter` half way round.
pub(crate) fn ring(sites: u32, diameter: Time) -> Underlay {
    let spacing = diameter * 2 / u64::from(sites.max(1));
    let angle = |site| TAU * f64::from(site) / f64::from(sites);
    let points = (0..sites).map(|site| [angle(site).cos(), angle(site).sin()]);
    Underlay {
        mesh: Some(Mesh(Delays::Ring { sites, spacing })),
        ..unlinked(points)
    }
}

/// Uniformly random sites in a square whose diagonal is `diameter`.
pub(crate) fn plane(sites: u32, diameter: Time, seed: u64) -> Underlay {
    let side = diameter.secs_f64() / SQRT_2;
    let mut random = stream(seed, "underlay shape", 0);
    let points: Vec<[f64; 2]> = (0..sites)
        .map(|_| [(); 2].map(|()| side * random.random::<f64>()))
        .collect();
    let mut underlay = unlinked(points.iter().copied());
    underlay.mesh = Some(Mesh(Delays::Plane(points)));
    underlay
}

fn unlinked(points: impl Iterator<Item = [f64; 2]>) -> Underlay {
    let mut underlay = Underlay::default();
    for point in points {
        underlay.graph.add_node(Node::at(NodeKind::Router, point));
    }
    underlay
}
