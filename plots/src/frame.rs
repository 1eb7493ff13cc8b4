//! The axes of one chart: the room that they need, and their drawing.

use plotters::style::{BLACK, RGBColor};

use crate::chart::{Axis, Chart, Mark, Point};
use crate::picture::{Align, Picture, Rect, Xy};
use crate::scale::Scale;
use crate::style::{LABEL, NOTE, THIN, TICK};

const TICK_LENGTH: f64 = 2.5;
const GAP: f64 = 2.5;
/// Keeps values at the end of a range clear of the frame.
const INSET: f64 = 4.0;
/// The least distances between ticks.
const X_STEP: f64 = 26.0;
const Y_STEP: f64 = 15.0;
/// The most steps between the ticks of an axis, however long it is.
const MOST_STEPS: f64 = 8.0;
/// What the y axis is taken to need before its labels are known.
const USUAL_LEFT: f64 = 40.0;
const WIDEST_Y_LABEL: f64 = 70.0;
/// Category names that have less room than this are turned upright.
const NARROWEST_CATEGORY: f64 = 22.0;
const MOST_CATEGORY_LINES: usize = 4;
const GRID: RGBColor = RGBColor(226, 226, 226);

/// A chart's fitted axes and the rectangle between them.
#[derive(Debug)]
pub(crate) struct Frame {
    pub x: Scale,
    pub y: Scale,
    pub area: Rect,
    has_categories: bool,
    has_bars: bool,
}

/// A value along one axis, with its interval.
type Coordinate = (f64, Option<(f64, f64)>);

fn fit(chart: &Chart, axis: &Axis, steps: f64, part: fn(&Point) -> Coordinate) -> Scale {
    let (values, intervals): (Vec<_>, Vec<_>) = chart.points().map(part).unzip();
    let intervals: Vec<(f64, f64)> = intervals.into_iter().flatten().collect();
    Scale::fit(axis, &values, &intervals, steps.min(MOST_STEPS))
}

fn widest_label(scale: &Scale) -> f64 {
    let widths = scale.ticks.iter().map(|(_, label)| TICK.width(label));
    widths.fold(0.0, f64::max)
}

impl Frame {
    /// Fits the axes of `chart` to a cell `width` wide and an area `height` high. The area is still
    /// to be placed.
    pub fn new(chart: &Chart, width: f64, height: f64) -> Self {
        let has_bars = chart.series.iter().any(|series| series.mark == Mark::Bars);
        let mut y_axis = chart.y.clone();
        if has_bars {
            // A bar must rise from zero, or on a logarithmic axis from below its top.
            let tops = chart.points().map(|point| point.y).filter(|&y| y > 0.0);
            let below = tops.reduce(f64::min).filter(|_| y_axis.log);
            y_axis = y_axis.including(below.map_or(0.0, |least| least / 2.0));
        }
        let length = width - USUAL_LEFT;
        let fit_x = |step: f64| fit(chart, &chart.x, length / step, |p| (p.x, p.x_interval));
        let step = X_STEP.max(widest_label(&fit_x(X_STEP)) + 4.0 * GAP);
        Self {
            x: fit_x(step),
            y: fit(chart, &y_axis, height / Y_STEP, |p| (p.y, p.y_interval)),
            area: Rect::new((0.0, 0.0), (length, height)),
            has_categories: !chart.x.categories.is_empty(),
            has_bars,
        }
    }

    /// Where a value lies in the picture.
    pub fn place(&self, x: f64, y: f64) -> Xy {
        let side = match (self.has_categories, self.has_bars) {
            (true, _) => 0.0,
            (false, true) => INSET + self.slot() / 2.0,
            (false, false) => INSET,
        };
        let (foot, head) = match self.has_bars {
            true => (0.0, INSET + NOTE.size),
            false => (INSET, INSET),
        };
        let (width, height) = (self.area.width(), self.area.height());
        (
            self.area.left + side + self.x.share(x) * (width - 2.0 * side),
            self.area.bottom - foot - self.y.share(y) * (height - head - foot),
        )
    }

    pub fn shows(&self, point: &Point) -> bool {
        self.x.shows(point.x) && self.y.shows(point.y)
    }

    /// The width that each category has.
    pub fn slot(&self) -> f64 {
        let slots = self.x.ticks.len() * if self.has_categories { 1 } else { 3 };
        self.area.width() / slots.max(1) as f64
    }

    fn y_title(&self) -> Vec<String> {
        LABEL.wrap(&self.y.title, self.area.height())
    }

    fn y_labels_width(&self) -> f64 {
        TICK_LENGTH + GAP + widest_label(&self.y).min(WIDEST_Y_LABEL)
    }

    pub fn room_left(&self) -> f64 {
        self.y_title().len() as f64 * LABEL.line_height() + GAP + self.y_labels_width()
    }

    /// What the last label of the x axis may stick out.
    pub fn room_right(&self) -> f64 {
        match self.x.ticks.last().filter(|_| !self.has_categories) {
            Some((_, label)) => (TICK.width(label) / 2.0 - INSET).max(0.0),
            None => 0.0,
        }
    }

    /// Draws the grid, which lies under the data.
    pub fn draw_grid(&self, picture: &mut Picture) {
        let Rect { left, right, .. } = self.area;
        for (value, _) in &self.y.ticks {
            let (_, y) = self.place(0.0, *value);
            picture.line(vec![(left, y), (right, y)], THIN / 2.0 + 0.1, GRID);
        }
    }

    /// Draws the frame, ticks and titles, and returns how far down they reach. The title of the
    /// y axis starts at `left`.
    pub fn draw_axes(&self, picture: &mut Picture, left: f64) -> f64 {
        picture.line(self.area.outline(), THIN, BLACK);
        self.draw_y_axis(picture, left);
        let mut bottom = self.draw_x_ticks(picture);
        for line in LABEL.wrap(&self.x.title, self.area.width()) {
            let at = (self.area.centre().0, bottom + LABEL.size);
            picture.text(&line, at, Align::Middle, LABEL);
            bottom += LABEL.line_height();
        }
        bottom
    }

    pub fn draw_no_data(&self, picture: &mut Picture) {
        picture.text("No data", self.area.centre(), Align::Middle, NOTE);
    }

    fn draw_y_axis(&self, picture: &mut Picture, mut left: f64) {
        let edge = self.area.left;
        for &value in &self.y.minor_ticks {
            let (_, y) = self.place(0.0, value);
            let ends = vec![(edge - TICK_LENGTH / 2.0, y), (edge, y)];
            picture.line(ends, THIN / 1.5, BLACK);
        }
        for (value, label) in &self.y.ticks {
            let (_, y) = self.place(0.0, *value);
            picture.line(vec![(edge - TICK_LENGTH, y), (edge, y)], THIN, BLACK);
            let at = (edge - TICK_LENGTH - GAP, y + TICK.cap_height() / 2.0);
            picture.text(&TICK.shorten(label, WIDEST_Y_LABEL), at, Align::End, TICK);
        }
        for line in self.y_title() {
            let at = (left + LABEL.cap_height(), self.area.centre().1);
            picture.text(&line, at, Align::Upright, LABEL);
            left += LABEL.line_height();
        }
    }

    fn draw_x_ticks(&self, picture: &mut Picture) -> f64 {
        let edge = self.area.bottom;
        for &value in &self.x.minor_ticks {
            let (x, _) = self.place(value, 0.0);
            let ends = vec![(x, edge), (x, edge + TICK_LENGTH / 2.0)];
            picture.line(ends, THIN / 1.5, BLACK);
        }
        let top = edge + TICK_LENGTH + GAP;
        let stride = (TICK.size / self.slot()).ceil() as usize;
        let stride = if self.has_categories { stride } else { 1 };
        let mut bottom = top;
        let ticks = self.x.ticks.iter().step_by(stride);
        for (value, label) in ticks.filter(|(_, label)| !label.is_empty()) {
            let (x, _) = self.place(*value, 0.0);
            picture.line(vec![(x, edge), (x, edge + TICK_LENGTH)], THIN, BLACK);
            bottom = bottom.max(top + self.draw_x_label(picture, label, (x, top)));
        }
        bottom
    }

    /// Returns the height used.
    fn draw_x_label(&self, picture: &mut Picture, label: &str, (x, top): Xy) -> f64 {
        let room = match self.has_categories {
            true => self.slot() - GAP,
            false => f64::INFINITY,
        };
        if self.are_labels_upright() {
            let label = TICK.shorten(label, WIDEST_Y_LABEL);
            let length = TICK.width(&label);
            let at = (x + TICK.cap_height() / 2.0, top + length / 2.0);
            picture.text(&label, at, Align::Upright, TICK);
            return length + GAP;
        }
        let mut height = 0.0;
        for line in TICK.wrap(label, room) {
            let at = (x, top + height + TICK.cap_height());
            picture.text(&line, at, Align::Middle, TICK);
            height += TICK.line_height();
        }
        height
    }

    /// Whether the names of categories would have to be broken inside words, or too often.
    fn are_labels_upright(&self) -> bool {
        let room = self.slot() - GAP;
        let is_cramped = |(_, label): &(f64, String)| {
            let mut words = label.split_inclusive([' ', '-', '_', '/']);
            words.any(|word| TICK.width(word.trim_end()) > room)
                || TICK.wrap(label, room).len() > MOST_CATEGORY_LINES
                || (room < NARROWEST_CATEGORY && TICK.width(label) > room)
        };
        self.has_categories && self.x.ticks.iter().any(is_cramped)
    }
}
