//! Measured delays between every pair of sites.

use overlaysim_input::{InputError, Text, limits, quoted};
use overlaysim_units::Time;
use rustc_hash::FxHashSet;

use super::grid::Grid;
use crate::components::Components;
use crate::mesh::Delays;
use crate::tier::GREATEST_DELAY;
use crate::{Mesh, Node, NodeKind, Underlay, UnderlayConfig};

const MISSING: Time = Time::MAX;
pub(super) const MILLISECOND: Time = Time::from_millis(1);
/// A matrix must measure at least one pair in this many.
const SPARSEST: usize = 10;

#[derive(Debug)]
pub(crate) struct Matrix {
    names: Vec<Box<str>>,
    /// One-way delays, a row for each sender. The diagonal is missing.
    cells: Vec<Time>,
    /// Set if the unit is unknown, so that only the matrix's shape can be used.
    pub unstated: Option<InputError>,
    pub notes: Vec<String>,
}

impl Matrix {
    pub(super) fn new(names: Vec<Box<str>>) -> Result<Self, String> {
        let (sites, limit) = (names.len(), limits::MATRIX_SITES);
        if sites > limit as usize {
            return Err(format!("has {sites} sites; the limit is {limit}"));
        }
        let mut seen = FxHashSet::default();
        if let Some(name) = names.iter().find(|name| !seen.insert(*name)) {
            return Err(format!("the site {} appears twice", quoted(name)));
        }
        Ok(Self {
            names,
            cells: vec![MISSING; sites * sites],
            unstated: None,
            notes: Vec::new(),
        })
    }

    /// Values of 0 or less stand for a failed measurement.
    pub(super) fn set(
        &mut self,
        from: usize,
        to: usize,
        value: f64,
        unit: Time,
    ) -> Result<(), String> {
        let delay = unit.scaled(value);
        if delay > GREATEST_DELAY && self.unstated.is_none() {
            return Err(format!(
                "{value} is a delay of over an hour; is the unit right?"
            ));
        }
        if from != to && value > 0.0 {
            self.cells[from * self.names.len() + to] = delay.min(GREATEST_DELAY);
        }
        Ok(())
    }

    pub fn measured(&self, from: usize, to: usize) -> Option<Time> {
        Some(self.cells[from * self.names.len() + to]).filter(|&delay| delay != MISSING)
    }

    /// The pairs that are measured in at least one direction.
    pub fn links(&self) -> impl Iterator<Item = (usize, usize)> {
        let pairs = (0..self.names.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
        pairs.filter(|&(a, b)| self.measured(a, b).or(self.measured(b, a)).is_some())
    }

    pub fn components(&self) -> Components {
        Components::new(self.names.len(), self.links())
    }

    pub(super) fn median(&self) -> Option<Time> {
        let mut given = self.cells.clone();
        given.retain(|&delay| delay != MISSING);
        let middle = given.len() / 2;
        (!given.is_empty()).then(|| *given.select_nth_unstable(middle).1)
    }

    /// The sites, with every missing delay filled in.
    pub fn underlay(&self) -> Underlay {
        let sites = self.names.len();
        let median = self.median().unwrap_or_default();
        let delay = |from, to| match self.measured(from, to) {
            _ if from == to => Time::ZERO,
            measured => measured
                .or_else(|| self.measured(to, from))
                .unwrap_or(median),
        };
        let delays = (0..sites * sites).map(|cell| delay(cell / sites, cell % sites));
        let mut underlay = Underlay {
            mesh: Some(Mesh(Delays::Matrix {
                sites: sites as u32,
                delays: delays.collect(),
            })),
            ..Underlay::default()
        };
        for name in &self.names {
            underlay.graph.add_node(Node {
                name: Some(name.clone()),
                ..Node::new(NodeKind::Router)
            });
        }
        underlay
    }

    pub(super) fn finish(mut self, text: &Text) -> Result<Self, InputError> {
        let sites = self.names.len();
        check_density(sites, self.links().count()).map_err(|cause| text.error(None, cause))?;
        let missing = self.cells.iter().filter(|&&cell| cell == MISSING).count() - sites;
        if missing > 0 {
            self.notes.push(format!(
                "delays that are missing, zero or negative ({missing}): \
                 assumed that of the other direction, or else the median"
            ));
        }
        Ok(self)
    }
}

pub(super) fn check_density(sites: usize, measured: usize) -> Result<(), String> {
    let pairs = sites * sites.saturating_sub(1) / 2;
    if measured > 0 && measured * SPARSEST >= pairs {
        return Ok(());
    }
    Err(format!(
        "has delays for only {measured} of its {pairs} pairs of sites"
    ))
}

pub(super) fn read_square(text: &Text, config: &UnderlayConfig) -> Result<Matrix, InputError> {
    let grid = Grid::find(text)?;
    let mut matrix = Matrix::new(grid.names()).map_err(|cause| text.error(None, cause))?;
    let unit = config.delay_step().filter(|_| config.round_trip.is_some());
    if unit.is_none() {
        let cause = "a matrix does not say what its numbers are; set underlay.delay_unit \
                     (such as \"ms\") and underlay.round_trip (true or false)";
        matrix.unstated = Some(text.error(None, cause));
    }
    grid.read(|from, to, value| matrix.set(from, to, value, unit.unwrap_or(MILLISECOND)))?;
    matrix.finish(text)
}
