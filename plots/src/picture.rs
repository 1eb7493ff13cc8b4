//! A finished drawing, as a list of shapes. Lengths are in points, from the top left corner.

use std::collections::BTreeSet;
use std::path::Path;

use overlaysim_traces::{WriteError, write_atomically};
use overlaysim_units::Invalid;
use plotters::style::{RGBAColor, RGBColor};

use crate::font::{self, Glyph, Lettering};

/// The blank border of a picture.
pub(crate) const MARGIN: f64 = 3.0;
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

#[derive(Debug, Clone)]
pub(crate) struct Label {
    pub glyphs: Vec<Glyph>,
    /// A point on the baseline.
    pub at: Xy,
    pub align: Align,
    pub lettering: Lettering,
}

impl Label {
    /// The point that lies `forward` along the baseline from `at`, and `up` from it.
    pub fn offset(&self, forward: f64, up: f64) -> Xy {
        let (x, y) = self.at;
        match self.align {
            Align::Upright => (x - up, y - forward),
            _ => (x + forward, y - up),
        }
    }

    /// Where one of its glyphs starts on the baseline.
    pub fn origin(&self, glyph: &Glyph) -> Xy {
        let before = match self.align {
            Align::Start => 0.0,
            Align::Middle | Align::Upright => font::width(&self.glyphs) / 2.0,
            Align::End => font::width(&self.glyphs),
        };
        self.offset((glyph.offset - before) * self.lettering.size, 0.0)
    }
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
    /// What it shows, as a CSV file.
    pub(crate) numbers: Vec<u8>,
}

impl Picture {
    pub(crate) fn new(size: PrintSize) -> Self {
        Self {
            size,
            height: 0.0,
            shapes: Vec::new(),
            numbers: Vec::new(),
        }
    }

    /// Saves it as an SVG or a PDF if `path` has that ending, and otherwise as a PNG.
    pub fn save(&self, path: &Path) -> Result<(), WriteError> {
        let ending = path.extension().unwrap_or_default().to_ascii_lowercase();
        match ending.to_str() {
            Some("svg") => write_atomically(path, self.svg().as_bytes()),
            Some("pdf") => write_atomically(path, &self.pdf()),
            _ => write_atomically(path, &self.png()),
        }
    }

    pub(crate) fn glyphs(&self) -> impl Iterator<Item = &Glyph> {
        self.shapes.iter().flat_map(|shape| match shape {
            Shape::Text(label) => &label.glyphs[..],
            _ => &[],
        })
    }

    pub(crate) fn line(&mut self, points: Vec<Xy>, width: f64, colour: RGBColor) {
        self.shapes.push(Shape::Line(points, width, colour));
    }

    pub(crate) fn area(&mut self, corners: Vec<Xy>, colour: impl Into<RGBAColor>) {
        self.shapes.push(Shape::Area(corners, colour.into()));
    }

    pub(crate) fn text(&mut self, text: &str, at: Xy, align: Align, lettering: Lettering) {
        self.shapes.push(Shape::Text(Label {
            glyphs: font::set(text),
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

/// A warning if any of `pictures` has a character that no font has.
pub fn missing_glyphs<'p>(pictures: impl IntoIterator<Item = &'p Picture>) -> Option<String> {
    const MOST_NAMED: usize = 5;
    let glyphs = pictures.into_iter().flat_map(Picture::glyphs);
    let missing = glyphs.filter(|glyph| glyph.id.0 == 0);
    let missing: BTreeSet<char> = missing.map(|glyph| glyph.character).collect();
    let name = |&character: &char| format!("{character} (U+{:04X})", u32::from(character));
    let mut names = Vec::from_iter(missing.iter().take(MOST_NAMED).map(name)).join(", ");
    if let Some(more @ 1..) = missing.len().checked_sub(MOST_NAMED) {
        names += &format!(" or {more} more");
    }
    (!missing.is_empty()).then(|| {
        format!(
            "no installed font has {names}, so figures show empty boxes; install one, such as the Noto \
             font of that script, or name its file in the scenario's `font`, and draw them again"
        )
    })
}
