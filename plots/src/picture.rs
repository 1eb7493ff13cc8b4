//! A finished drawing, as a list of shapes. Lengths are in points, from the top left corner.

use std::path::{Path, PathBuf};

use overlaysim_traces::{WriteError, write_atomically};
use overlaysim_units::Invalid;
use plotters::style::{RGBAColor, RGBColor};

use crate::font::printable;
use crate::style::MARGIN;

pub(crate) const POINTS_PER_INCH: f64 = 72.0;
const COLUMN_INCHES: f64 = 3.5;
const LEAST_DPI: u32 = 72;
const MOST_DPI: u32 = 1_200;

pub(crate) type Xy = (f64, f64);

/// The printed width of a picture, and the resolution of its PNG.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct PrintSize {
    columns: u32,
    dpi: u32,
}

impl PrintSize {
    /// 3.5 inches wide, at 300 dots per inch.
    pub const ONE_COLUMN: Self = Self {
        columns: 1,
        dpi: 300,
    };
    /// 7 inches wide, at 300 dots per inch.
    pub const TWO_COLUMNS: Self = Self {
        columns: 2,
        dpi: 300,
    };

    /// One or two `columns` of 3.5 inches, at 72 to 1,200 `dpi`.
    pub fn new(columns: u32, dpi: u32) -> Result<Self, Invalid> {
        Invalid::unless_within("columns", columns, 1, 2)?;
        Invalid::unless_within("dpi", dpi, LEAST_DPI, MOST_DPI)?;
        Ok(Self { columns, dpi })
    }

    pub(crate) fn columns(self) -> u32 {
        self.columns
    }

    pub(crate) fn dpi(self) -> u32 {
        self.dpi
    }

    pub(crate) fn width(self) -> f64 {
        f64::from(self.columns) * COLUMN_INCHES * POINTS_PER_INCH
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Rect {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Rect {
    pub fn new((left, top): Xy, (right, bottom): Xy) -> Self {
        Self {
            left,
            top,
            right,
            bottom,
        }
    }

    pub fn width(&self) -> f64 {
        self.right - self.left
    }

    pub fn height(&self) -> f64 {
        self.bottom - self.top
    }

    pub fn centre(&self) -> Xy {
        (
            self.left.midpoint(self.right),
            self.top.midpoint(self.bottom),
        )
    }

    /// Clockwise from the top left, and back to it.
    pub fn outline(&self) -> Vec<Xy> {
        vec![
            (self.left, self.top),
            (self.right, self.top),
            (self.right, self.bottom),
            (self.left, self.bottom),
            (self.left, self.top),
        ]
    }
}

/// Which part of a text lies at its position.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Align {
    Start,
    Middle,
    End,
    /// The middle, with the text reading upwards.
    Upright,
}

/// The size and colour of a text.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Lettering {
    pub size: f64,
    pub colour: RGBColor,
}

#[derive(Debug, Clone)]
pub(crate) struct Label {
    pub text: String,
    /// A point on the baseline.
    pub at: Xy,
    pub align: Align,
    pub lettering: Lettering,
}

#[derive(Debug, Clone)]
pub(crate) enum Shape {
    Line(Vec<Xy>, f64, RGBColor),
    Area(Vec<Xy>, RGBAColor),
    Text(Label),
}

/// A drawing that is ready to be saved, or put on a [`Page`](crate::Page).
#[derive(Debug, Clone)]
pub struct Picture {
    pub(crate) size: PrintSize,
    pub(crate) height: f64,
    pub(crate) shapes: Vec<Shape>,
}

impl Picture {
    pub(crate) fn new(size: PrintSize) -> Self {
        Self {
            size,
            height: 0.0,
            shapes: Vec::new(),
        }
    }

    /// Saves it as a PNG and an SVG, with those endings added to `stem`.
    pub fn save_both(&self, stem: &Path) -> Result<(), WriteError> {
        for ending in [".png", ".svg"] {
            let mut name = stem.as_os_str().to_owned();
            name.push(ending);
            self.save(&PathBuf::from(name))?;
        }
        Ok(())
    }

    /// Saves it as an SVG if `path` ends in `.svg`, and otherwise as a PNG.
    pub fn save(&self, path: &Path) -> Result<(), WriteError> {
        let ending = path.extension().unwrap_or_default();
        if ending.eq_ignore_ascii_case("svg") {
            write_atomically(path, self.svg().as_bytes())
        } else {
            write_atomically(path, &self.png())
        }
    }

    pub(crate) fn line(&mut self, points: Vec<Xy>, width: f64, colour: RGBColor) {
        self.shapes.push(Shape::Line(points, width, colour));
    }

    pub(crate) fn area(&mut self, corners: Vec<Xy>, colour: impl Into<RGBAColor>) {
        self.shapes.push(Shape::Area(corners, colour.into()));
    }

    pub(crate) fn text(&mut self, text: &str, at: Xy, align: Align, lettering: Lettering) {
        self.shapes.push(Shape::Text(Label {
            text: printable(text),
            at,
            align,
            lettering,
        }));
    }

    /// Adds `text` below what is there, wrapped to the picture's width.
    pub(crate) fn paragraph(&mut self, text: &str, align: Align, lettering: Lettering) {
        let width = self.size.width();
        let x = match align {
            Align::Start => MARGIN,
            _ => width / 2.0,
        };
        for line in lettering.wrap(text, width - 2.0 * MARGIN) {
            self.text(&line, (x, self.height + lettering.size), align, lettering);
            self.height += lettering.line_height();
        }
    }
}
