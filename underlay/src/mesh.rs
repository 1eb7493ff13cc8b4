//! A core that is a table or formula of delays, with no links and no queues.

use overlaysim_units::Time;

/// One-way delays between every pair of *sites*. Site `i` is node `i` of the graph; the sites have
/// no links to each other, and hosts hang from them by access links.
#[derive(Debug, Clone)]
pub struct Mesh(pub(crate) Delays);

#[derive(Debug, Clone)]
pub(crate) enum Delays {
    /// Sites evenly spaced on a circle. Packets go the shorter way round.
    Ring { sites: u32, spacing: Time },
    /// Points whose coordinates are in seconds of delay.
    Plane(Vec<[f64; 2]>),
    /// Measured delays, a row for each sender.
    Matrix { sites: u32, delays: Vec<Time> },
}

impl Mesh {
    /// The one-way delay from one site to another.
    ///
    /// # Panics
    ///
    /// May panic if either is not a site.
    pub fn delay(&self, from: u32, to: u32) -> Time {
        match &self.0 {
            _ if from == to => Time::ZERO,
            Delays::Ring { sites, spacing } => {
                let apart = from.abs_diff(to);
                *spacing * u64::from(apart.min(sites - apart))
            }
            Delays::Plane(points) => {
                let ([x1, y1], [x2, y2]) = (points[from as usize], points[to as usize]);
                Time::from_secs_f64(((x1 - x2).powi(2) + (y1 - y2).powi(2)).sqrt())
            }
            Delays::Matrix { sites, delays } => {
                delays[from as usize * *sites as usize + to as usize]
            }
        }
    }
}

/// Two sites, and a delay between them.
type Span = (u32, u32, Time);

impl Mesh {
    /// Pairs that connect all sites. However the sites are divided, no packet crosses the divide in
    /// less than the least delay of a pair that does.
    #[doc(hidden)]
    pub fn spans(&self) -> Vec<Span> {
        match &self.0 {
            Delays::Ring { sites, spacing } => chain(*sites, *spacing).collect(),
            Delays::Plane(points) => self.near_pairs(points),
            Delays::Matrix { sites, .. } => self.spanning_tree(*sites),
        }
    }

    /// Prim's algorithm.
    fn spanning_tree(&self, sites: u32) -> Vec<Span> {
        let mut outside: Vec<Span> = (1..sites).map(|site| (0, site, Time::MAX)).collect();
        let (mut tree, mut newest) = (Vec::new(), 0);
        loop {
            for span in &mut outside {
                let delay = self.delay(newest, span.1).min(self.delay(span.1, newest));
                if delay < span.2 {
                    *span = (newest, span.1, delay);
                }
            }
            let Some(nearest) = (0..outside.len()).min_by_key(|&place| outside[place].2) else {
                return tree;
            };
            newest = outside[nearest].1;
            tree.push(outside.swap_remove(nearest));
        }
    }

    /// The pairs that are within a radius, and a chain of that length which stands for all others.
    fn near_pairs(&self, points: &[[f64; 2]]) -> Vec<Span> {
        /// In mean spacings. Random points so near each other form one cluster, which cannot be divided.
        const RADIUS: f64 = 1.3;
        let side = points.iter().flatten().fold(0.0, |side, &x| x.max(side));
        let radius = RADIUS * side / (points.len() as f64).sqrt();
        let reach = Time::from_secs_f64(radius);
        let mut spans: Vec<Span> = chain(points.len() as u32, reach).collect();
        if reach == Time::ZERO {
            return spans;
        }
        let cell = |point: &[f64; 2]| point.map(|x| (x / radius) as i32);
        let mut grid: Vec<([i32; 2], u32)> = points.iter().map(cell).zip(0..).collect();
        grid.sort_unstable();
        let end_of = |cell| grid.partition_point(|other| other.0 <= cell);
        for (place, &([x, y], site)) in grid.iter().enumerate() {
            let above = &grid[place + 1..end_of([x, y + 1])];
            let beside = &grid[end_of([x + 1, y - 2])..end_of([x + 1, y + 1])];
            let pairs = above.iter().chain(beside);
            let pairs = pairs.map(|&(_, other)| (site, other, self.delay(site, other)));
            spans.extend(pairs.filter(|span| span.2 < reach));
        }
        spans
    }
}

fn chain(sites: u32, delay: Time) -> impl Iterator<Item = Span> {
    (1..sites).map(move |site| (site - 1, site, delay))
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    #[test]
    fn spans_bound_the_delay_across_any_divide() {
        const SITES: u32 = 60;
        let random = &mut overlaysim_units::random::stream(1, "meshes", 0);
        for _ in 0..4 {
            let (sites, spacing) = (SITES, Time::from_millis(1));
            let points = (0..SITES)
                .map(|_| [random.random(), random.random()])
                .collect();
            let delays =
                (0..SITES * SITES).map(|_| Time::from_micros(random.random_range(0..9_999)));
            let delays = delays.collect();
            let kinds = [
                Delays::Ring { sites, spacing },
                Delays::Plane(points),
                Delays::Matrix { sites, delays },
            ];
            for mesh in kinds.map(Mesh) {
                let spans = mesh.spans();
                for size in 1..SITES {
                    let is_inside = |site: u32| site == size || (size % 3 == 0 && site < size);
                    let crosses = |&(a, b, _): &Span| is_inside(a) != is_inside(b);
                    let all = (0..SITES * SITES).map(|pair| (pair / SITES, pair % SITES));
                    let all = all.map(|(a, b)| (a, b, mesh.delay(a, b)));
                    let least = all.filter(crosses).map(|span| span.2).min();
                    let bound = spans
                        .iter()
                        .copied()
                        .filter(crosses)
                        .map(|span| span.2)
                        .min();
                    assert!(bound.is_some() && bound <= least);
                    assert!(bound == least || matches!(mesh.0, Delays::Plane(_)));
                }
            }
        }
    }
}
