//! Laying out a figure: title, legend, charts and note, from top to bottom.

use crate::chart::{Chart, Mark};
use crate::frame::Frame;
use crate::picture::{Align, MARGIN, Picture, PrintSize, Rect};
use crate::style::{NOTE, Pen, TITLE};
use crate::{legend, numbers};

const MOST_ACROSS: usize = 4;
const GAP: f64 = 4.0;
const COLUMN_GAP: f64 = 10.0;
const KEY_WIDTH: f64 = 22.0;
/// A chart's height as a share of its cell's width, in a single row and in several.
const ALONE_ASPECT: f64 = 0.54;
const STACKED_ASPECT: f64 = 0.38;
const LOWEST_CHART: f64 = 80.0;
const HIGHEST_CHART: f64 = 200.0;

/// One or more charts under one legend, with a title and a note if they are given.
#[derive(Debug, Clone, PartialEq)]
pub struct Figure {
    charts: Vec<Chart>,
    across: usize,
    title: String,
    note: String,
    size: PrintSize,
}

impl Figure {
    /// A figure of one chart, one column wide.
    pub fn new(chart: Chart) -> Self {
        Self::grid(vec![chart], 1)
    }

    /// A figure of `charts` in rows of `across`, which is 1 to 4. It is two columns wide if charts
    /// stand side by side.
    pub fn grid(charts: Vec<Chart>, across: usize) -> Self {
        let across = across.min(charts.len()).clamp(1, MOST_ACROSS);
        Self {
            charts,
            across,
            title: String::new(),
            note: String::new(),
            size: match across {
                1 => PrintSize::ONE_COLUMN,
                _ => PrintSize::TWO_COLUMNS,
            },
        }
    }

    /// Puts `title` on top.
    #[must_use]
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// Puts `note` underneath in small type: how data were smoothed, and what bands and bars mean.
    #[must_use]
    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.note = note.into();
        self
    }

    /// Sets its width and resolution.
    #[must_use]
    pub fn size(mut self, size: PrintSize) -> Self {
        self.size = size;
        self
    }

    /// Draws it.
    pub fn picture(&self) -> Picture {
        let mut picture = Picture::new(self.size);
        picture.height = MARGIN / 2.0;
        picture.paragraph(&self.title, Align::Middle, TITLE);
        self.add_legend(&mut picture);
        let mut frames: Vec<Frame> = self.charts.iter().map(|c| self.frame(c)).collect();
        self.align_columns(&mut frames);
        self.share_x_titles(&mut frames);
        let rows = self.charts.chunks(self.across);
        for (charts, frames) in rows.zip(frames.chunks_mut(self.across)) {
            self.add_row(&mut picture, charts, frames);
        }
        let hides = |(chart, frame): (&Chart, &Frame)| chart.points().any(|p| !frame.shows(p));
        let mut note = self.note.clone();
        if self.charts.iter().zip(&frames).any(hides) {
            note += " Values of zero or less do not appear on the logarithmic axis.";
        }
        picture.height += GAP / 2.0;
        picture.paragraph(&note, Align::Start, NOTE);
        picture.height += MARGIN / 2.0;
        picture.numbers = numbers::of_charts(&self.charts);
        picture
    }

    fn cell_width(&self) -> f64 {
        (self.size.width() - 2.0 * MARGIN + COLUMN_GAP) / self.across as f64 - COLUMN_GAP
    }

    fn cell_left(&self, column: usize) -> f64 {
        MARGIN + column as f64 * (self.cell_width() + COLUMN_GAP)
    }

    fn frame(&self, chart: &Chart) -> Frame {
        let aspect = match self.charts.len() > self.across {
            true => STACKED_ASPECT,
            false => ALONE_ASPECT,
        };
        let height = (self.cell_width() * aspect).clamp(LOWEST_CHART, HIGHEST_CHART);
        Frame::new(chart, self.cell_width(), height)
    }

    /// Gives the charts of each column the same left and right edge.
    fn align_columns(&self, frames: &mut [Frame]) {
        let cell = self.cell_width();
        for column in 0..self.across {
            let most = |room: fn(&Frame) -> f64| {
                let frames = frames.iter().skip(column).step_by(self.across);
                frames.map(room).fold(0.0, f64::max)
            };
            // However long the labels are, a third of the cell stays for the data.
            let before = most(Frame::room_left).min(cell / 2.0);
            let after = most(Frame::room_right).min(cell / 6.0);
            for frame in frames.iter_mut().skip(column).step_by(self.across) {
                frame.area.left = self.cell_left(column) + before;
                frame.area.right = self.cell_left(column) + cell - after;
            }
        }
    }

    /// Leaves out the title of an x axis that the chart below repeats.
    fn share_x_titles(&self, frames: &mut [Frame]) {
        for below in self.across..frames.len() {
            if frames[below - self.across].x.title == frames[below].x.title {
                frames[below - self.across].x.title.clear();
            }
        }
    }

    fn add_row(&self, picture: &mut Picture, charts: &[Chart], frames: &mut [Frame]) {
        let top = picture.height + GAP;
        for (column, (chart, frame)) in charts.iter().zip(frames).enumerate() {
            (frame.area.top, frame.area.bottom) = (top, top + frame.area.height());
            if chart.points().next().is_some() {
                frame.draw_grid(picture);
                chart.draw_series(picture, frame);
            } else {
                frame.draw_no_data(picture);
            }
            let bottom = frame.draw_axes(picture, self.cell_left(column));
            picture.height = picture.height.max(bottom);
        }
    }

    fn add_legend(&self, picture: &mut Picture) {
        let (mut names, mut keys): (Vec<&str>, Vec<(Pen, Mark)>) = (Vec::new(), Vec::new());
        for (pen, series) in self.charts.iter().flat_map(Chart::pens) {
            if !series.name.is_empty() && !names.contains(&series.name.as_str()) {
                names.push(&series.name);
                keys.push((pen, series.mark));
            }
        }
        let has_lines = (keys.iter()).any(|(_, mark)| matches!(mark, Mark::Line | Mark::Joined));
        let width = KEY_WIDTH / if has_lines { 1.0 } else { 2.0 };
        legend::add(picture, &names, width, |picture, place, key| {
            draw_key(picture, keys[place], key);
        });
    }
}

fn draw_key(picture: &mut Picture, (pen, mark): (Pen, Mark), key: Rect) {
    let (_, y) = key.centre();
    match mark {
        Mark::Bars => pen.bar(picture, key),
        Mark::Points => pen.marker(picture, key.centre()),
        Mark::Line | Mark::Joined => {
            pen.line(picture, &[(key.left, y), (key.right, y)]);
            pen.marker(picture, key.centre());
        }
    }
}
