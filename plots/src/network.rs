//! A picture of a network.

use std::collections::BTreeMap;

use overlaysim_traces::{Cell, table_bytes};
use plotters::style::{BLACK, Color, HSLColor, RGBColor};

use crate::picture::{Align, MARGIN, Picture, PrintSize, Rect, Xy};
use crate::scale::extent;
use crate::style::{self, LABEL, NOTE, Pen};
use crate::{layout, legend};

const MOST_GROUPS_NAMED: usize = 12;
/// The picture's greatest height, as a share of its width.
const TALLEST: f64 = 0.8;
/// A flatter network counts as this high when its nodes are sized.
const FLATTEST: f64 = 0.25;
/// The distance between nodes at which they have the radius of their [`Look`].
const USUAL_SPACING: f64 = 9.5;
const LEAST_SCALE: f64 = 0.3;
const GREATEST_SCALE: f64 = 3.0;
const BORDER: f64 = 8.0;
const LINK: RGBColor = RGBColor(150, 150, 150);
const ACCESS_LINK: RGBColor = RGBColor(215, 215, 215);
const ROUTER: RGBColor = RGBColor(110, 110, 110);
/// Turning the hue by this share of a circle keeps any few colours far apart.
const GOLDEN_SHARE: f64 = 0.381_966;

/// One node of a [`Network`].
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Node {
    /// What it is, for the legend. `transit`, `server`, `host` and `peer` look different from
    /// routers of any other kind.
    pub kind: String,
    /// Nodes of one group share a colour and shape. Empty for none.
    pub group: String,
    /// Where it lies, in any unit, with y upwards. Nodes without a place are given one.
    pub position: Option<(f64, f64)>,
}

/// Nodes and links to draw.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Network {
    /// The nodes.
    pub nodes: Vec<Node>,
    /// Pairs of indices into `nodes`.
    pub links: Vec<(usize, usize)>,
}

/// How a node is drawn.
#[derive(Debug, Clone, Copy)]
struct Look {
    marker: usize,
    radius: f64,
    colour: RGBColor,
}

impl Look {
    fn of_kind(kind: &str) -> Self {
        let (marker, radius, colour) = match kind {
            "transit" => (1, 1.5, BLACK),
            "server" => (3, 1.3, BLACK),
            "host" | "peer" => (0, 0.9, Pen(0).colour()),
            _ => (0, 0.8, ROUTER),
        };
        Self {
            marker,
            radius,
            colour,
        }
    }

    fn of_group(n: usize) -> Self {
        let lightness = [0.45, 0.3, 0.55][n % 3];
        let hue = (0.57 + n as f64 * GOLDEN_SHARE).fract();
        let (red, green, blue) = HSLColor(hue, 0.7, lightness).rgb();
        Self {
            marker: n,
            radius: 0.95,
            colour: RGBColor(red, green, blue),
        }
    }

    fn draw(self, picture: &mut Picture, at: Xy, scale: f64) {
        let outline = style::marker(self.marker, at, self.radius * scale);
        picture.area(outline, self.colour);
    }
}

impl Node {
    fn is_end_system(&self) -> bool {
        matches!(self.kind.as_str(), "host" | "peer" | "server")
    }
}

impl Network {
    /// Draws it, with `note` underneath.
    ///
    /// # Panics
    /// If a link names a node that does not exist.
    pub fn picture(&self, size: PrintSize, note: &str) -> Picture {
        let mut groups = BTreeMap::new();
        for node in self.nodes.iter().filter(|node| !node.group.is_empty()) {
            let next = Look::of_group(groups.len());
            groups.entry(node.group.as_str()).or_insert(next);
        }
        let mut picture = Picture::new(size);
        picture.height = MARGIN / 2.0;
        self.add_legend(&mut picture, &groups);
        let (places, area) = self.places(picture.height, size.width());
        let scale = self.scale_in(area);
        for &(a, b) in &self.links {
            let is_access = self.nodes[a].is_end_system() || self.nodes[b].is_end_system();
            let colour = if is_access { ACCESS_LINK } else { LINK };
            picture.line(vec![places[a], places[b]], 0.1 + scale / 7.0, colour);
        }
        for (node, &at) in self.nodes.iter().zip(&places).rev() {
            let look = groups.get(node.group.as_str()).copied();
            let look = look.unwrap_or_else(|| Look::of_kind(&node.kind));
            look.draw(&mut picture, at, scale);
        }
        picture.height = area.bottom + BORDER;
        picture.paragraph(note, Align::Start, NOTE);
        picture.height += MARGIN / 2.0;
        picture.numbers = self.numbers(&places, picture.height);
        picture
    }

    /// A row for each node and then each link, in points from the bottom left corner.
    fn numbers(&self, places: &[Xy], height: f64) -> Vec<u8> {
        let place = |node: usize| [places[node].0, height - places[node].1].map(Cell::from);
        let mut rows = Vec::new();
        for (index, Node { kind, group, .. }) in self.nodes.iter().enumerate() {
            let names = [kind.as_str().into(), group.as_str().into()];
            rows.push([names, place(index), [Cell::Empty; 2]].concat());
        }
        for &(a, b) in &self.links {
            rows.push([["link".into(), Cell::Empty], place(a), place(b)].concat());
        }
        table_bytes(&["kind", "group", "x", "y", "to_x", "to_y"], &rows)
    }

    /// How much to enlarge nodes and links, which get finer as `area` gets more crowded.
    fn scale_in(&self, area: Rect) -> f64 {
        let room = area.width() * area.height().max(area.width() * FLATTEST);
        let spacing = (room / self.nodes.len() as f64).sqrt();
        (spacing / USUAL_SPACING).clamp(LEAST_SCALE, GREATEST_SCALE)
    }

    /// Where each node lies in a picture `width` wide, below `top`, and the rectangle they are in.
    fn places(&self, top: f64, width: f64) -> (Vec<Xy>, Rect) {
        let is_usable = |&(x, y): &Xy| x.abs() + y.abs() < f64::from(f32::MAX);
        let given = self.nodes.iter().map(|n| n.position.filter(is_usable));
        let positions = layout::positions(&given.collect::<Vec<_>>(), &self.links);
        let (left, right) = extent(positions.iter().map(|at| at.0)).unwrap_or_default();
        let (low, high) = extent(positions.iter().map(|at| at.1)).unwrap_or_default();
        let room = width - 2.0 * BORDER;
        let span = (right - left).max((high - low) / TALLEST);
        let scale = room / span.max(f64::from(f32::MIN_POSITIVE));
        let top = top + BORDER;
        let area = Rect::new((BORDER, top), (width - BORDER, top + (high - low) * scale));
        let middle = left.midpoint(right);
        let place = |&(x, y): &Xy| (width / 2.0 + (x - middle) * scale, top + (high - y) * scale);
        (positions.iter().map(place).collect(), area)
    }

    fn add_legend(&self, picture: &mut Picture, groups: &BTreeMap<&str, Look>) {
        const KEY_WIDTH: f64 = 6.0;
        const KEY_SCALE: f64 = 2.2;
        const WIDEST_NAME: f64 = 130.0;
        let ungrouped = self.nodes.iter().filter(|node| node.group.is_empty());
        let kinds = ungrouped.map(|node| (node.kind.as_str(), Look::of_kind(&node.kind)));
        let kinds: BTreeMap<&str, Look> = kinds.filter(|(kind, _)| !kind.is_empty()).collect();
        let mut named = Vec::from_iter(groups.iter().filter(|_| groups.len() <= MOST_GROUPS_NAMED));
        named.sort_by_key(|(_, look)| look.marker);
        let (names, looks): (Vec<&str>, Vec<Look>) = kinds.iter().chain(named).unzip();
        let names: Vec<String> = names
            .iter()
            .map(|n| LABEL.shorten(n, WIDEST_NAME))
            .collect();
        let names: Vec<&str> = names.iter().map(String::as_str).collect();
        legend::add(picture, &names, KEY_WIDTH, |picture, place, key| {
            looks[place].draw(picture, key.centre(), KEY_SCALE);
        });
    }
}
