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
