//! A core that is a table or formula of delays, with no links and no queues.

use overlaysim_units::Time;

/// One-way delays between every pair of *sites*. Site `i` is node `i` of the graph; the sites have
/// no links to each other, and hosts hang from them by access links.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Mesh {
    /// Evenly spaced on a circle. Packets go the shorter way round.
    Ring {
        /// How many sites there are.
        sites: u32,
        /// The delay between neighbours.
        spacing: Time,
    },
    /// Points whose coordinates are in seconds of delay.
    Plane(Vec<[f64; 2]>),
    /// Measured delays.
    Matrix {
        /// How many sites there are.
        sites: u32,
        /// A row for each sender.
        delays: Vec<Time>,
    },
}

impl Mesh {
    /// How many sites there are.
    pub fn sites(&self) -> u32 {
        match self {
            Self::Ring { sites, .. } | Self::Matrix { sites, .. } => *sites,
            Self::Plane(points) => points.len() as u32,
        }
    }

    /// The one-way delay from one site to another.
    pub fn delay(&self, from: u32, to: u32) -> Time {
        match self {
            _ if from == to => Time::ZERO,
            Self::Ring { sites, spacing } => {
                let apart = from.abs_diff(to);
                *spacing * u64::from(apart.min(sites - apart))
            }
            Self::Plane(points) => {
                let ([x1, y1], [x2, y2]) = (points[from as usize], points[to as usize]);
                Time::from_secs_f64(((x1 - x2).powi(2) + (y1 - y2).powi(2)).sqrt())
            }
            Self::Matrix { sites, delays } => delays[from as usize * *sites as usize + to as usize],
        }
    }
}
