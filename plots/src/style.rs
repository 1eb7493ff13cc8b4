//! Colours, dashes, markers and hatching. Series differ in all of them, so that they can be told
//! apart in greyscale too.

use std::f64::consts::TAU;

use plotters::style::{BLACK, Color, RGBColor, WHITE};

use crate::font::Lettering;
use crate::picture::{Picture, Rect, Xy};

pub(crate) const GREY: RGBColor = RGBColor(85, 85, 85);
pub(crate) const TITLE: Lettering = Lettering {
    size: 9.0,
    colour: BLACK,
};
pub(crate) const LABEL: Lettering = Lettering {
    size: 8.0,
    colour: BLACK,
};
pub(crate) const TICK: Lettering = Lettering {
    size: 7.5,
    colour: BLACK,
};
pub(crate) const NOTE: Lettering = Lettering {
    size: 6.5,
    colour: GREY,
};
pub(crate) const THIN: f64 = 0.6;
const LINE_WIDTH: f64 = 1.1;
const MARKER_RADIUS: f64 = 2.2;
const BAND_OPACITY: f64 = 0.17;
const HATCH_SPACING: f64 = 3.5;

/// Okabe and Ito's colours, which readers with any kind of colour blindness can tell apart.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(0, 0, 0),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];
/// Lengths that are drawn and skipped in turn.
const DASHES: [&[f64]; 6] = [
    &[],
    &[4.5, 2.0],
    &[6.0, 1.7, 1.2, 1.7],
    &[1.2, 1.5],
    &[9.0, 2.5],
    &[4.0, 1.5, 1.2, 1.5, 1.2, 1.5],
];
/// Regular polygons: their corners, the turn at which the first lies, and their relative radius.
const MARKERS: [(u32, f64, f64); 5] = [
    (16, 0.0, 1.0),
    (4, 0.125, 1.25),
    (3, 0.75, 1.35),
    (4, 0.0, 1.3),
    (3, 0.25, 1.35),
];
/// The slopes of the lines across a bar.
const HATCHES: [&[f64]; 4] = [&[], &[1.0], &[-1.0], &[1.0, -1.0]];

/// The n-th way of drawing a series.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Pen(pub usize);

impl Pen {
    pub fn colour(self) -> RGBColor {
        COLOURS[self.0 % COLOURS.len()]
    }

    pub fn line(self, picture: &mut Picture, points: &[Xy]) {
        for dash in dashed(points, DASHES[self.0 % DASHES.len()]) {
            picture.line(dash, LINE_WIDTH, self.colour());
        }
    }

    pub fn band(self, picture: &mut Picture, outline: Vec<Xy>) {
        picture.area(outline, self.colour().mix(BAND_OPACITY));
    }

    /// Every other marker is hollow.
    pub fn marker(self, picture: &mut Picture, at: Xy) {
        picture.area(marker(self.0, at, MARKER_RADIUS), self.colour());
        if self.0 % 2 == 1 {
            picture.area(marker(self.0, at, 0.58 * MARKER_RADIUS), WHITE);
        }
    }

    pub fn bar(self, picture: &mut Picture, bar: Rect) {
        let RGBColor(red, green, blue) = self.colour();
        let pale = |value: u8| value / 5 * 2 + 153;
        picture.area(bar.outline(), RGBColor(pale(red), pale(green), pale(blue)));
        for &slope in HATCHES[self.0 % HATCHES.len()] {
            for line in hatching(bar, slope) {
                picture.line(line, THIN / 2.0, self.colour());
            }
        }
        picture.line(bar.outline(), THIN, self.colour());
    }
}

/// The outline of the n-th marker.
pub(crate) fn marker(n: usize, (x, y): Xy, radius: f64) -> Vec<Xy> {
    let (corners, first_turn, scale) = MARKERS[n % MARKERS.len()];
    let corner = |index| {
        let (sin, cos) = (TAU * (first_turn + f64::from(index) / f64::from(corners))).sin_cos();
        (x + radius * scale * cos, y + radius * scale * sin)
    };
    (0..corners).map(corner).collect()
}

/// Diagonals across `bar`, whose `slope` is 1 or -1.
fn hatching(bar: Rect, slope: f64) -> impl Iterator<Item = Vec<Xy>> {
    let (width, height) = (bar.width(), bar.height());
    let edge = if slope > 0.0 { bar.left } else { bar.right };
    let count = ((width + height) / HATCH_SPACING) as u32;
    (1..=count).map(move |index| {
        let reach = f64::from(index) * HATCH_SPACING;
        let at = |across: f64| (edge + slope * across, bar.top + reach - across);
        vec![at((reach - height).max(0.0)), at(reach.min(width))]
    })
}

/// The parts of the path through `points` that `pattern` draws.
fn dashed(points: &[Xy], pattern: &[f64]) -> Vec<Vec<Xy>> {
    let (Some(&first), Some(mut left)) = (points.first(), pattern.first().copied()) else {
        return vec![points.to_vec()];
    };
    let mut parts = vec![vec![first]];
    let mut at = first;
    for &next in &points[1..] {
        loop {
            let distance = (next.0 - at.0).hypot(next.1 - at.1);
            let share = left / distance;
            let part = parts.len() - 1;
            if distance <= left {
                (at, left) = (next, left - distance);
                parts[part].push(at);
                break;
            }
            at = (
                at.0 + share * (next.0 - at.0),
                at.1 + share * (next.1 - at.1),
            );
            parts[part].push(at);
            left = pattern[parts.len() % pattern.len()];
            parts.push(vec![at]);
        }
    }
    parts.into_iter().step_by(2).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dashes_run_on_round_corners() {
        let dashes = dashed(&[(0.0, 0.0), (8.0, 0.0), (8.0, 3.0)], &[4.0, 2.0]);
        let expected = [
            vec![(0.0, 0.0), (4.0, 0.0)],
            vec![(6.0, 0.0), (8.0, 0.0), (8.0, 2.0)],
        ];
        assert_eq!(dashes, expected);
    }
}
