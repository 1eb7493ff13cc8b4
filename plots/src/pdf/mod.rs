//! Turning a picture's shapes into a PDF of one page.

mod fonts;

use std::io::Write;

use ab_glyph::{Font, OutlineCurve, Point};
use flate2::Compression;
use flate2::write::ZlibEncoder;
use pdf_writer::types::LineJoinStyle;
use pdf_writer::{Content, Filter, Name, Pdf, Rect, Ref, Str, TextStr};
use plotters::style::{Color, RGBAColor};

use self::fonts::Subset;
use crate::font::Glyph;
use crate::picture::{Align, Label, Picture, Shape, Xy};

const PRODUCER: &str = "overlaysim";
/// Places are rounded to a part in this many of a point.
const PRECISION: f64 = 100.0;
/// A PDF measures glyphs in parts of this many of an em.
const GLYPH_UNITS: f64 = 1_000.0;

/// Whether `bytes` are a PDF that this program made, and that nothing has been added to.
pub(crate) fn is_own(bytes: &[u8]) -> bool {
    let count = |mark: &[u8]| bytes.windows(mark.len()).filter(|&at| at == mark).count();
    bytes.starts_with(b"%PDF-")
        && count(format!("<<\n  /Producer ({PRODUCER})\n>>").as_bytes()) == 1
        && count(b"startxref") == 1
}

fn compressed(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::default());
    let written = encoder.write_all(bytes).and_then(|()| encoder.finish());
    written.expect("compressing into memory cannot fail")
}

/// The page's content, and the resources that it names.
struct Sheet {
    content: Content,
    height: f64,
    fonts: Vec<Subset>,
    opacities: Vec<f64>,
}

impl Sheet {
    /// From the bottom left corner.
    fn place(&self, (x, y): Xy) -> (f32, f32) {
        let rounded = |length: f64| ((length * PRECISION).round() / PRECISION) as f32;
        (rounded(x), rounded(self.height - y))
    }

    fn path(&mut self, points: &[Xy]) {
        for (index, &point) in points.iter().enumerate() {
            let (x, y) = self.place(point);
            match index {
                0 => self.content.move_to(x, y),
                _ => self.content.line_to(x, y),
            };
        }
    }

    fn draw(&mut self, shape: &Shape) {
        match shape {
            Shape::Line(points, width, colour) if points.len() > 1 => {
                let [red, green, blue] = channels(colour);
                self.content.set_stroke_rgb(red, green, blue);
                self.content.set_line_width(*width as f32);
                self.path(points);
                self.content.stroke();
            }
            Shape::Area(corners, colour) if corners.len() > 2 => self.fill(corners, *colour),
            Shape::Text(label) => self.write(label),
            _ => {}
        }
    }

    fn fill(&mut self, corners: &[Xy], colour: RGBAColor) {
        let [red, green, blue] = channels(&colour);
        self.content.save_state().set_fill_rgb(red, green, blue);
        let opacity = colour.alpha();
        if opacity < 1.0 {
            let known = self.opacities.iter().position(|&known| known == opacity);
            let name = format!("A{}", known.unwrap_or(self.opacities.len()));
            self.opacities.extend(known.is_none().then_some(opacity));
            self.content.set_parameters(Name(name.as_bytes()));
        }
        self.path(corners);
        self.content.fill_nonzero().restore_state();
    }

    fn write(&mut self, label: &Label) {
        let [red, green, blue] = channels(&label.lettering.colour);
        self.content.set_fill_rgb(red, green, blue);
        for run in label.glyphs.chunk_by(|a, b| a.is_in(b.face)) {
            match self.fonts.iter().position(|font| run[0].is_in(font.face)) {
                Some(font) => self.show(label, run, font),
                None => run.iter().for_each(|glyph| self.trace(label, glyph)),
            }
        }
    }

    /// Takes `unit`s along and above the baseline at `glyph` to the page.
    fn matrix(&self, label: &Label, glyph: &Glyph, unit: f32) -> [f32; 6] {
        let (x, y) = self.place(label.origin(glyph));
        match label.align {
            Align::Upright => [0.0, unit, -unit, 0.0, x, y],
            _ => [unit, 0.0, 0.0, unit, x, y],
        }
    }

    fn show(&mut self, label: &Label, run: &[Glyph], font: usize) {
        let (name, matrix) = (format!("F{font}"), self.matrix(label, &run[0], 1.0));
        self.content.begin_text().set_text_matrix(matrix);
        let size = label.lettering.size as f32;
        self.content.set_font(Name(name.as_bytes()), size);
        let mut shown = self.content.show_positioned();
        let (mut items, mut pen) = (shown.items(), run[0].offset);
        for glyph in run {
            if glyph.offset != pen {
                items.adjust(((pen - glyph.offset) * GLYPH_UNITS) as f32);
            }
            items.show(Str(&self.fonts[font].code(glyph).to_be_bytes()));
            pen = glyph.end();
        }
        drop(items);
        drop(shown);
        self.content.end_text();
    }

    /// Draws a glyph as a shape, because its font cannot be embedded.
    fn trace(&mut self, label: &Label, glyph: &Glyph) {
        let Some(outline) = glyph.face.font.outline(glyph.id) else {
            return;
        };
        let unit = glyph.face.ems(1.0) * label.lettering.size;
        let matrix = self.matrix(label, glyph, unit as f32);
        self.content.save_state().transform(matrix);
        let mut pen = None;
        for curve in outline.curves {
            let towards = |end: Point, control: Point| Point {
                x: (end.x + 2.0 * control.x) / 3.0,
                y: (end.y + 2.0 * control.y) / 3.0,
            };
            let [start, a, b, end] = match curve {
                OutlineCurve::Line(start, end) => [start, start, end, end],
                OutlineCurve::Quad(start, c, end) => {
                    [start, towards(start, c), towards(end, c), end]
                }
                OutlineCurve::Cubic(start, a, b, end) => [start, a, b, end],
            };
            if pen.replace(end) != Some(start) {
                self.content.move_to(start.x, start.y);
            }
            self.content.cubic_to(a.x, a.y, b.x, b.y, end.x, end.y);
        }
        self.content.fill_nonzero().restore_state();
    }
}

fn channels(colour: &impl Color) -> [f32; 3] {
    <[u8; 3]>::from(colour.rgb()).map(|value| f32::from(value) / f32::from(u8::MAX))
}

impl Picture {
    /// The bytes of a PDF file of its printed size, with the glyphs that it uses embedded.
    pub fn pdf(&self) -> Vec<u8> {
        self.pdf_with(Subset::of_each_font(&Vec::from_iter(self.glyphs())))
    }

    fn pdf_with(&self, fonts: Vec<Subset>) -> Vec<u8> {
        let (width, height) = (self.size.width(), self.height.ceil());
        let mut sheet = Sheet {
            content: Content::new(),
            height,
            fonts,
            opacities: Vec::new(),
        };
        sheet.content.set_line_join(LineJoinStyle::RoundJoin);
        self.shapes.iter().for_each(|shape| sheet.draw(shape));

        let (mut pdf, mut next) = (Pdf::new(), Ref::new(1));
        // pdfLaTeX warns of anything newer than 1.5, and opacity needs 1.4.
        pdf.set_version(1, 4);
        let [catalogue, tree, page, content, info] = [(); 5].map(|()| next.bump());
        pdf.catalog(catalogue).pages(tree);
        pdf.pages(tree).kids([page]).count(1);
        pdf.document_info(info).producer(TextStr(PRODUCER));
        let drawing = compressed(&sheet.content.finish());
        pdf.stream(content, &drawing).filter(Filter::FlateDecode);
        let fonts = sheet
            .fonts
            .iter()
            .map(|font| font.embed(&mut pdf, &mut next));
        let fonts: Vec<Ref> = fonts.collect();
        let states = Vec::from_iter(sheet.opacities.iter().map(|&opacity| {
            let state = next.bump();
            pdf.ext_graphics(state).non_stroking_alpha(opacity as f32);
            state
        }));

        let mut page = pdf.page(page);
        page.parent(tree).contents(content);
        page.media_box(Rect::new(0.0, 0.0, width as f32, height as f32));
        let mut resources = page.resources();
        name_each(resources.fonts(), 'F', &fonts);
        name_each(resources.ext_g_states(), 'A', &states);
        drop(resources);
        drop(page);
        pdf.finish()
    }
}

fn name_each(mut names: pdf_writer::Dict<'_>, letter: char, objects: &[Ref]) {
    for (index, &object) in objects.iter().enumerate() {
        names.pair(Name(format!("{letter}{index}").as_bytes()), object);
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;
    use crate::picture::PrintSize;
    use crate::style::LABEL;

    #[test]
    fn a_font_that_is_not_embedded_is_drawn_as_shapes() {
        let mut picture = Picture::new(PrintSize::ONE_COLUMN);
        picture.paragraph("Bo", Align::Start, LABEL);
        let pdf = picture.pdf_with(Vec::new());
        let start = pdf.windows(7).position(|at| at == b"stream\n").unwrap() + 7;
        let mut content = String::new();
        let mut decoder = flate2::read::ZlibDecoder::new(&pdf[start..]);
        decoder.read_to_string(&mut content).unwrap();
        // A B has an outline and two holes, and an o has one of each.
        assert_eq!(
            (
                content.matches(" m\n").count(),
                content.matches("BT").count()
            ),
            (5, 0)
        );
    }
}
