//! Measured delays between every pair of sites.

pub(super) mod grid;
pub(super) mod king;
mod nested;
mod outline;
mod pairing;
pub(super) mod pings;
mod scale;

use overlaysim_input::{
    Ignored, InputError, Numbering, Text, counted, limits, listed, lookalikes, quoted,
};
use overlaysim_units::Time;

use super::json;
use crate::components::Components;
use crate::mesh::Delays;
use crate::{Mesh, Node, NodeKind, Underlay, UnderlayConfig, WithinSite};

const MISSING: Time = Time::MAX;
/// A matrix must measure at least one pair in this many.
const SPARSEST: usize = 10;

#[derive(Debug)]
pub(crate) struct Matrix {
    sites: Numbering,
    /// One-way delays, a row for each sender. The diagonal is missing.
    cells: Vec<Time>,
    /// The diagonal: the delay between two hosts of each site.
    within: Vec<Option<Time>>,
    /// How often a delay took the place of an earlier one.
    replaced: usize,
    /// Set if the unit is unknown, so that only the matrix's shape can be used.
    pub unstated: Option<InputError>,
    pub notes: Vec<String>,
    /// Warnings that already name the file.
    pub warnings: Vec<String>,
    pub ignored: Ignored,
}

/// Reads a table, or JSON's objects of objects.
pub(super) fn read(text: &Text, config: &UnderlayConfig) -> Result<Matrix, InputError> {
    match json::is_json(text) {
        true => nested::read(text, config),
        false => grid::read(text, config),
    }
}

/// Numbers a site whose name must be new.
fn declare(sites: &mut Numbering, name: &str) -> Result<(), String> {
    if sites.find(name).is_some() {
        return Err(format!("the site {} appears twice", quoted(name)));
    }
    sites.number(name);
    Ok(())
}

impl Matrix {
    /// Fails before it takes any memory if `most_measured` pairs would be too few.
    fn new(sites: Numbering, most_measured: usize) -> Result<Self, String> {
        let (count, limit) = (sites.names().len(), limits::MATRIX_SITES);
        if count > limit as usize {
            return Err(format!("has {count} sites; the limit is {limit}"));
        }
        check_density(count, most_measured)?;
        Ok(Self {
            notes: Vec::from_iter(lookalikes(sites.names())),
            sites,
            cells: vec![MISSING; count * count],
            within: vec![None; count],
            replaced: 0,
            unstated: None,
            warnings: Vec::new(),
            ignored: Ignored::default(),
        })
    }

    /// A square of one-way delays, none of which is missing. The sites go by their rows' numbers.
    pub fn of_rows(rows: &[Vec<Time>]) -> Result<Self, String> {
        let mut sites = Numbering::default();
        for site in 0..rows.len() {
            sites.number(&site.to_string());
        }
        let mut matrix = Self::new(sites, rows.len() * rows.len())?;
        for (from, row) in rows.iter().enumerate() {
            for (to, &delay) in row.iter().enumerate() {
                matrix.set(from, to, Some(delay).filter(|&delay| delay > Time::ZERO));
            }
        }
        Ok(matrix)
    }

    fn len(&self) -> usize {
        self.within.len()
    }

    /// `None` stands for a failed measurement.
    fn set(&mut self, from: usize, to: usize, delay: Option<Time>) {
        let Some(delay) = delay else {
            return;
        };
        let cell = from * self.len() + to;
        let was_set = match from == to {
            true => self.within[from].replace(delay).is_some(),
            false => std::mem::replace(&mut self.cells[cell], delay) != MISSING,
        };
        self.replaced += usize::from(was_set);
    }

    /// Gives each pair that is measured one way the same delay back. Returns how many there were.
    fn mirror(&mut self) -> usize {
        let (sites, mut mirrored) = (self.len(), 0);
        for (from, to) in (0..sites * sites).map(|cell| (cell / sites, cell % sites)) {
            if self.measured(from, to).is_none() {
                mirrored += usize::from(self.measured(to, from).is_some());
                self.set(from, to, self.measured(to, from));
            }
        }
        mirrored
    }

    /// Adds a note that lists `sites`, if there are any.
    fn note_sites(&mut self, what: &str, sites: impl Iterator<Item = usize>, rule: &str) {
        let names = listed(sites.map(|site| quoted(self.sites.name(site as u32))));
        if !names.is_empty() {
            self.notes.push(format!("{what} ({names}): {rule}"));
        }
    }

    /// The delay from one site to another, or else that of the way back.
    pub fn either_way(&self, from: usize, to: usize) -> Option<Time> {
        self.measured(from, to).or_else(|| self.measured(to, from))
    }

    pub fn measured(&self, from: usize, to: usize) -> Option<Time> {
        Some(self.cells[from * self.len() + to]).filter(|&delay| delay != MISSING)
    }

    /// The pairs that are measured in at least one direction.
    pub fn links(&self) -> impl Iterator<Item = (usize, usize)> {
        let pairs = (0..self.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
        pairs.filter(|&(a, b)| self.either_way(a, b).is_some())
    }

    pub fn components(&self) -> Components {
        Components::new(self.len(), self.links())
    }

    fn median(&self) -> Option<Time> {
        let mut given = self.cells.clone();
        given.retain(|&delay| delay != MISSING);
        let middle = given.len() / 2;
        (!given.is_empty()).then(|| *given.select_nth_unstable(middle).1)
    }

    /// The sites, with every missing delay filled in.
    pub fn underlay(&self) -> Underlay {
        let sites = self.len();
        let median = self.median().unwrap_or_default();
        let delay = |from, to| match from == to {
            true => Time::ZERO,
            false => self.either_way(from, to).unwrap_or(median),
        };
        let delays = (0..sites * sites).map(|cell| delay(cell / sites, cell % sites));
        let mut underlay = Underlay {
            mesh: Some(Mesh(Delays::Matrix {
                sites: sites as u32,
                delays: delays.collect(),
            })),
            ..Underlay::default()
        };
        for (name, within) in self.sites.names().zip(&self.within) {
            let site = underlay.graph.add_node(Node {
                name: Some(name.into()),
                ..Node::new(NodeKind::Router)
            });
            let within = within.map(|delay| (site, WithinSite { delay, loss: 0.0 }));
            underlay.within_sites.extend(within);
        }
        underlay
    }

    fn finish(mut self, text: &Text) -> Result<Self, InputError> {
        let (sites, measured) = (self.len(), self.links().count());
        let is_one_site = matches!(self.within[..], [Some(_)]);
        check_density(sites, measured.max(is_one_site.into()))
            .map_err(|cause| text.error(None, cause))?;
        let unmeasured = sites * (sites - 1) / 2 - measured;
        let one_way =
            self.cells.iter().filter(|&&cell| cell == MISSING).count() - sites - 2 * unmeasured;
        let mut note = |count, what, rule| self.notes.extend(counted(count, what, rule));
        note(
            self.replaced,
            "delays that are given twice",
            "the last is used",
        );
        let what = "delays that are missing, zero or negative";
        note(one_way, what, "assumed that of the other direction");
        let what = "pairs of sites with no delay either way";
        note(unmeasured, what, "assumed the median of all delays");
        let is_odd = |&site: &usize| {
            let farthest = (0..sites)
                .filter_map(|other| self.either_way(site, other))
                .max();
            farthest.is_some() && self.within[site] > farthest
        };
        let odd: Vec<usize> = (0..sites)
            .filter(|&site| self.within[site].is_some())
            .filter(is_odd)
            .collect();
        let what = "sites whose own delay is above that to every other site";
        let rule = "it holds between their hosts; if it stands for no value, write 0";
        self.note_sites(what, odd.into_iter(), rule);
        Ok(self)
    }
}

fn check_density(sites: usize, measured: usize) -> Result<(), String> {
    let pairs = sites * sites.saturating_sub(1) / 2;
    match measured {
        0 => Err("has no delay above 0 between two sites".to_owned()),
        _ if measured * SPARSEST >= pairs => Ok(()),
        _ => Err(format!(
            "has delays for only {measured} of its {pairs} pairs of sites; a matrix needs one in {SPARSEST}"
        )),
    }
}
