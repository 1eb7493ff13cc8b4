//! Distances between nodes, and places for the nodes that have none.

use std::collections::VecDeque;

use overlaysim_input::quoted;

use super::draft::{Draft, DraftLink, DraftNode, Place};

const EARTH_RADIUS_KM: f64 = 6_371.0;

impl Place {
    /// In kilometres along a great circle, or in the plane's own unit.
    pub fn distance(self, other: Self) -> Option<f64> {
        match (self, other) {
            (Self::Plane([x1, y1]), Self::Plane([x2, y2])) => Some((x1 - x2).hypot(y1 - y2)),
            (Self::Globe(a), Self::Globe(b)) => {
                let ([lon1, lat1], [lon2, lat2]) = (a.map(f64::to_radians), b.map(f64::to_radians));
                let haversine = |angle: f64| (angle / 2.0).sin().powi(2);
                let sum = haversine(lat2 - lat1) + lat1.cos() * lat2.cos() * haversine(lon2 - lon1);
                Some(2.0 * EARTH_RADIUS_KM * sum.clamp(0.0, 1.0).sqrt().asin())
            }
            _ => None,
        }
    }

    pub fn coordinates(self) -> [f64; 2] {
        match self {
            Self::Globe(point) | Self::Plane(point) => point,
        }
    }

    /// As a vector that can be averaged, even across the date line.
    fn vector(self) -> [f64; 3] {
        match self {
            Self::Plane([x, y]) => [x, y, 0.0],
            Self::Globe(degrees) => {
                let [lon, lat] = degrees.map(f64::to_radians);
                [lat.cos() * lon.cos(), lat.cos() * lon.sin(), lat.sin()]
            }
        }
    }

    fn centre(places: &[Self]) -> Option<Self> {
        let first = places.first()?;
        let is_alike = |place: &&Self| first.distance(**place).is_some();
        let vectors: Vec<_> = places.iter().filter(is_alike).map(|p| p.vector()).collect();
        let mean =
            |axis: usize| vectors.iter().map(|v| v[axis]).sum::<f64>() / vectors.len() as f64;
        let [x, y, z] = [0, 1, 2].map(mean);
        Some(match first {
            Self::Plane(_) => Self::Plane([x, y]),
            Self::Globe(_) => Self::Globe([y.atan2(x), z.atan2(x.hypot(y))].map(f64::to_degrees)),
        })
    }
}

/// Puts each node that has no place at the centre of its placed neighbours, working outwards from
/// the nodes that the file places. Returns how many it placed.
pub(super) fn place_by_neighbours(draft: &mut Draft) -> usize {
    let is_placed = |node: &usize| draft.nodes[*node].place.is_some();
    let mut open: VecDeque<usize> = (0..draft.nodes.len()).filter(is_placed).collect();
    if open.is_empty() || open.len() == draft.nodes.len() {
        return 0;
    }
    let mut neighbours = vec![Vec::new(); draft.nodes.len()];
    for link in &draft.links {
        let [a, b] = link.ends.map(|end| end as usize);
        neighbours[a].push(b);
        neighbours[b].push(a);
    }
    for list in &mut neighbours {
        list.sort_unstable();
        list.dedup();
    }
    let mut placed = 0;
    while let Some(known) = open.pop_front() {
        for &node in &neighbours[known] {
            if draft.nodes[node].place.is_none() {
                let around = neighbours[node].iter();
                let places: Vec<Place> = around.filter_map(|&n| draft.nodes[n].place).collect();
                draft.nodes[node].place = Place::centre(&places);
                open.push_back(node);
                placed += 1;
            }
        }
    }
    placed
}

impl Draft {
    /// TopoHub calls the coordinates of its planar graphs longitude and latitude. Such places can
    /// be drawn, but give no delay: they might as well be degrees in the wrong order.
    pub fn check_places(&mut self) -> Result<(), String> {
        let off_earth = |node: &DraftNode| match node.place? {
            Place::Globe([lon, lat]) if lat.abs() > 90.0 || lon.abs() > 360.0 => Some(format!(
                "longitude {lon} and latitude {lat} of the node {} are not a place on Earth",
                quoted(&node.name)
            )),
            _ => None,
        };
        let Some(fault) = self.nodes.iter().find_map(off_earth) else {
            return Ok(());
        };
        let needs_places = |link: &DraftLink| link.delay.is_none() && link.length.is_none();
        if self.links.iter().any(needs_places) {
            return Err(fault);
        }
        for place in self.nodes.iter_mut().filter_map(|node| node.place.as_mut()) {
            *place = Place::Plane(place.coordinates());
        }
        self.notes
            .push(fault + "; all are taken for points on a plane");
        Ok(())
    }
}
