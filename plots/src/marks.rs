//! Drawing the series of a chart inside its frame.

use plotters::style::{BLACK, RGBColor};

use crate::chart::{Chart, Mark, Point, Series};
use crate::frame::Frame;
use crate::picture::{Align, Picture, Rect, Xy};
use crate::scale::{decimal, places};
use crate::style::{NOTE, Pen, THIN};

/// The distance between the markers that tell long lines apart.
const MARKER_SPACING: f64 = 44.0;
/// The share of a category's width that its bars fill.
const BAR_FILL: f64 = 0.7;
const WIDEST_BAR: f64 = 34.0;
/// The distance between markers of one category.
const DODGE: f64 = 6.0;
const CAP_REACH: f64 = 1.8;
const VALUE_GAP: f64 = 2.2;

impl Chart {
    pub(crate) fn pens(&self) -> impl Iterator<Item = (Pen, &Series)> {
        let places = self.series.iter().enumerate();
        places.map(|(place, series)| (Pen(series.style.unwrap_or(place)), series))
    }

    pub(crate) fn draw_series(&self, picture: &mut Picture, frame: &Frame) {
        let lines = || self.pens().filter(|(_, series)| series.mark == Mark::Line);
        for (pen, series) in lines() {
            draw_band(picture, frame, pen, series);
        }
        for (place, (pen, series)) in self.pens().enumerate() {
            let phase = (place as f64 + 0.5) / self.series.len() as f64;
            match series.mark {
                Mark::Line => draw_line(picture, frame, pen, series, phase),
                Mark::Bars => self.draw_bars(picture, frame, pen, place),
                Mark::Joined | Mark::Points => self.draw_points(picture, frame, pen, place),
            }
        }
    }

    /// How far the series at `place` stands from the middle of those with its mark at `x`, and how
    /// many those are.
    fn seat(&self, place: usize, x: f64) -> (f64, f64) {
        let mark = self.series[place].mark;
        let is_there = |s: &&Series| s.mark == mark && s.points.iter().any(|point| point.x == x);
        let before = self.series[..place].iter().filter(is_there).count() as f64;
        let all = self.series.iter().filter(is_there).count() as f64;
        (before - (all - 1.0) / 2.0, all)
    }

    fn draw_bars(&self, picture: &mut Picture, frame: &Frame, pen: Pen, place: usize) {
        for point in self.series[place].points.iter().filter(|p| frame.shows(p)) {
            let (seat, seats) = self.seat(place, point.x);
            let width = (frame.slot() * BAR_FILL / seats).min(WIDEST_BAR);
            let (middle, end) = frame.place(point.x, point.y);
            let (_, base) = frame.place(point.x, 0.0);
            let left = middle + (seat - 0.5) * width;
            let bar = Rect::new((left, end.min(base)), (left + width, end.max(base)));
            pen.bar(picture, bar);
            draw_error_bars(picture, frame, point, seat * width, BLACK);
            let room = if seats > 1.0 { width } else { frame.slot() };
            draw_value(picture, frame, point, left + width / 2.0, room);
        }
    }

    fn draw_points(&self, picture: &mut Picture, frame: &Frame, pen: Pen, place: usize) {
        let series = &self.series[place];
        let shift = |point: &Point| {
            if self.x.categories.is_empty() {
                return 0.0;
            }
            let (seat, seats) = self.seat(place, point.x);
            seat * DODGE.min(frame.slot() * BAR_FILL / seats)
        };
        let position = |point: &Point| {
            let (x, y) = frame.place(point.x, point.y);
            (x + shift(point), y)
        };
        for stretch in series.points.split(|point| !frame.shows(point)) {
            if series.mark == Mark::Joined && stretch.len() > 1 {
                pen.line(picture, &stretch.iter().map(position).collect::<Vec<_>>());
            }
            for point in stretch {
                draw_error_bars(picture, frame, point, shift(point), pen.colour());
                pen.marker(picture, position(point));
            }
        }
    }
}

/// Writes a bar's value above it if there is `room`, so that a bar too low to see can be read.
fn draw_value(picture: &mut Picture, frame: &Frame, point: &Point, x: f64, room: f64) {
    let value = point.y / frame.y.factor;
    let text = decimal(value, places(value));
    let high = point.y_interval.map_or(point.y, |(_, high)| high);
    let (_, top) = frame.place(point.x, high.max(0.0));
    if NOTE.width(&text) < room {
        picture.text(&text, (x, top - VALUE_GAP), Align::Middle, NOTE);
    }
}

fn draw_band(picture: &mut Picture, frame: &Frame, pen: Pen, series: &Series) {
    for stretch in series.points.split(|point| !frame.shows(point)) {
        if stretch.iter().all(|point| point.y_interval.is_none()) {
            continue;
        }
        let ends = |point: &Point| point.y_interval.unwrap_or((point.y, point.y));
        let lower = stretch.iter().map(|p| frame.place(p.x, ends(p).0));
        let upper = stretch.iter().map(|p| frame.place(p.x, ends(p).1));
        pen.band(picture, lower.chain(upper.rev()).collect());
    }
}

/// `phase` staggers the markers of different series, so that lines that coincide all stay visible.
fn draw_line(picture: &mut Picture, frame: &Frame, pen: Pen, series: &Series, phase: f64) {
    let mut until_marker = phase * MARKER_SPACING;
    for stretch in series.points.split(|point| !frame.shows(point)) {
        let path: Vec<Xy> = stretch.iter().map(|p| frame.place(p.x, p.y)).collect();
        match path[..] {
            [] => {}
            [alone] => pen.marker(picture, alone),
            _ => pen.line(picture, &path),
        }
        for pair in path.windows(2) {
            let (dx, dy) = (pair[1].0 - pair[0].0, pair[1].1 - pair[0].1);
            // A distribution may rise on the spot, but noise should not crowd the markers.
            let length = if dx == 0.0 { dy.abs() } else { dx.abs() };
            while until_marker < length {
                let share = until_marker / length;
                pen.marker(picture, (pair[0].0 + share * dx, pair[0].1 + share * dy));
                until_marker += MARKER_SPACING;
            }
            until_marker -= length;
        }
    }
}

/// An end that lies beyond the axis gets no cap.
fn draw_error_bars(picture: &mut Picture, frame: &Frame, point: &Point, shift: f64, ink: RGBColor) {
    let at = |x, y| {
        let (x, y) = frame.place(x, y);
        (x + shift, y)
    };
    let mut line = |from: Xy, to: Xy| picture.line(vec![from, to], THIN, ink);
    if let Some((low, high)) = point.y_interval {
        line(at(point.x, low), at(point.x, high));
        let range = frame.y.low..=frame.y.high;
        for end in [low, high].into_iter().filter(|end| range.contains(end)) {
            let (x, y) = at(point.x, end);
            line((x - CAP_REACH, y), (x + CAP_REACH, y));
        }
    }
    if let Some((low, high)) = point.x_interval {
        line(at(low, point.y), at(high, point.y));
        let range = frame.x.low..=frame.x.high;
        for end in [low, high].into_iter().filter(|end| range.contains(end)) {
            let (x, y) = at(end, point.y);
            line((x, y - CAP_REACH), (x, y + CAP_REACH));
        }
    }
}
