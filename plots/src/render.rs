//! Turning a picture's shapes into PNG and SVG with plotters.

use ab_glyph::Font;
use plotters::prelude::{BitMapBackend, DrawingBackend, SVGBackend};
use plotters::style::text_anchor::{HPos, Pos, VPos};
use plotters::style::{Color, FontTransform, RGBColor, TextStyle};

use crate::font::Face;
use crate::picture::{Align, Label, POINTS_PER_INCH, Picture, Shape, Xy};

/// plotters has only whole coordinates, so an SVG is drawn in small units.
const SVG_UNITS_PER_POINT: f64 = 20.0;
/// plotters divides an SVG font size by this.
const SVG_SIZE_PER_EM: f64 = 1.24;
/// plotters puts the baseline this many ems below the top of an SVG text.
const SVG_BASELINE: f64 = 0.76;
/// plotters does not smooth edges, so a PNG is drawn at no less than this and then averaged down.
const DRAWING_DPI: u32 = 900;
const INCHES_PER_METRE: f64 = 1.0 / 0.0254;
const IN_MEMORY: &str = "drawing in memory cannot fail";

fn scaled((x, y): Xy, scale: f64) -> (i32, i32) {
    ((x * scale).round() as i32, (y * scale).round() as i32)
}

fn all_scaled(points: &[Xy], scale: f64) -> Vec<(i32, i32)> {
    let mut scaled: Vec<_> = points.iter().map(|&at| scaled(at, scale)).collect();
    scaled.dedup();
    scaled
}

/// The fonts of a label for an SVG viewer, and then some of nearly the built-in one's widths.
fn families(label: &Label) -> String {
    let mut faces: Vec<&Face> = label.glyphs.iter().map(|glyph| glyph.face).collect();
    // A font for other scripts has Latin letters too, which were not measured.
    let has_latin = |face: &Face| {
        let mut own = label.glyphs.iter().filter(|glyph| glyph.is_in(face));
        own.any(|glyph| glyph.character.is_ascii())
    };
    faces.sort_by_key(|face| !has_latin(face));
    let mut names = Vec::new();
    for face in faces {
        let plain = face
            .family
            .replace(|c: char| !c.is_alphanumeric() && !" -_.".contains(c), "");
        let name = format!("'{plain}'");
        if !names.contains(&name) {
            names.push(name);
        }
    }
    names.push("Helvetica, Arial, sans-serif".to_owned());
    names.join(", ")
}

impl Picture {
    /// The text of an SVG file, sized in points.
    pub fn svg(&self) -> String {
        let (width, height) = (self.size.width(), self.height.ceil());
        let (right, bottom) = scaled((width, height), SVG_UNITS_PER_POINT);
        let mut drawn = String::new();
        let mut backend = SVGBackend::with_string(&mut drawn, (right as u32, bottom as u32));
        for shape in &self.shapes {
            draw_vector(&mut backend, shape);
        }
        backend.present().expect(IN_MEMORY);
        drop(backend);
        let (_, body) = drawn.split_once('\n').expect("the root tag has a line");
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}pt\" height=\"{height}pt\" \
             viewBox=\"0 0 {right} {bottom}\" stroke-linejoin=\"round\">\n\
             <rect width=\"100%\" height=\"100%\" fill=\"#FFFFFF\"/>\n{body}"
        )
    }

    /// The bytes of a PNG file that carries its resolution.
    pub fn png(&self) -> Vec<u8> {
        let dpi = self.size.dpi();
        let scale = f64::from(dpi) / POINTS_PER_INCH;
        let (width, height) = scaled((self.size.width(), self.height.ceil()), scale);
        let (width, height) = (width as u32, height as u32);
        let factor = DRAWING_DPI.div_ceil(dpi);
        let large = (width * factor, height * factor);
        let mut pixels = vec![u8::MAX; 3 * large.0 as usize * large.1 as usize];
        let mut backend = BitMapBackend::with_buffer(&mut pixels, large);
        for shape in &self.shapes {
            draw_raster(&mut backend, shape, scale * f64::from(factor));
        }
        drop(backend);
        let pixels = average_down(&pixels, width as usize, factor as usize);
        encode(&pixels, (width, height), dpi).expect("encoding into memory cannot fail")
    }
}

fn draw_vector(backend: &mut SVGBackend<'_>, shape: &Shape) {
    let scale = SVG_UNITS_PER_POINT;
    let drawn = match shape {
        Shape::Line(points, width, colour) => {
            let style = colour.stroke_width((width * scale).round() as u32);
            backend.draw_path(all_scaled(points, scale), &style)
        }
        Shape::Area(corners, colour) => backend.fill_polygon(all_scaled(corners, scale), colour),
        Shape::Text(label) => {
            let side = match label.align {
                Align::Start => HPos::Left,
                Align::Middle | Align::Upright => HPos::Center,
                Align::End => HPos::Right,
            };
            let em = label.lettering.size;
            let (families, size) = (families(label), em * scale * SVG_SIZE_PER_EM);
            let style = TextStyle::from((families.as_str(), size)).color(&label.lettering.colour);
            let style = match label.align {
                Align::Upright => style.transform(FontTransform::Rotate270),
                _ => style,
            };
            let top = scaled(label.offset(0.0, SVG_BASELINE * em), scale);
            let text = String::from_iter(label.glyphs.iter().map(|glyph| glyph.character));
            backend.draw_text(&text, &style.pos(Pos::new(side, VPos::Top)), top)
        }
    };
    drawn.expect(IN_MEMORY);
}

fn draw_raster(backend: &mut BitMapBackend<'_>, shape: &Shape, scale: f64) {
    match shape {
        Shape::Line(points, width, colour) => stroke(backend, points, *width, *colour, scale),
        Shape::Area(corners, colour) => {
            let filled = backend.fill_polygon(all_scaled(corners, scale), colour);
            filled.expect(IN_MEMORY);
        }
        Shape::Text(label) => write(backend, label, scale),
    }
}

/// Draws each segment alone, with round joins, because plotters' own joins spike at sharp turns.
fn stroke(backend: &mut BitMapBackend<'_>, points: &[Xy], width: f64, ink: RGBColor, scale: f64) {
    // A filled polygon includes its edge pixels.
    let half = (width - 1.0 / scale).max(0.0) / 2.0;
    for (index, pair) in points.windows(2).enumerate() {
        let ((x0, y0), (x1, y1)) = (pair[0], pair[1]);
        let length = (x1 - x0).hypot(y1 - y0).max(f64::MIN_POSITIVE);
        let (dx, dy) = ((y0 - y1) / length * half, (x1 - x0) / length * half);
        let corners = [
            (x0 + dx, y0 + dy),
            (x1 + dx, y1 + dy),
            (x1 - dx, y1 - dy),
            (x0 - dx, y0 - dy),
        ];
        let filled = backend.fill_polygon(all_scaled(&corners, scale), &ink);
        filled.expect(IN_MEMORY);
        if index > 0 {
            let (centre, radius) = (scaled(pair[0], scale), (half * scale).round() as u32);
            let joined = backend.draw_circle(centre, radius, &ink, true);
            joined.expect(IN_MEMORY);
        }
    }
}

fn write(backend: &mut BitMapBackend<'_>, label: &Label, scale: f64) {
    for glyph in &label.glyphs {
        let font = &glyph.face.font;
        let height = glyph.face.ems(font.height_unscaled()) * label.lettering.size * scale;
        let Some(outline) = font.outline_glyph(glyph.id.with_scale(height as f32)) else {
            continue;
        };
        let ((x, y), corner) = (scaled(label.origin(glyph), scale), outline.px_bounds().min);
        outline.draw(|column, row, coverage| {
            let (forward, down) = (
                corner.x as i32 + column as i32,
                corner.y as i32 + row as i32,
            );
            let at = match label.align {
                Align::Upright => (x + down, y - forward),
                _ => (x + forward, y + down),
            };
            let ink = label.lettering.colour.mix(coverage.min(1.0).into());
            backend
                .draw_pixel(at, ink.to_backend_color())
                .expect(IN_MEMORY);
        });
    }
}

/// Replaces each square of `factor` by `factor` RGB pixels by its mean, to leave `width` in a row.
fn average_down(pixels: &[u8], width: usize, factor: usize) -> Vec<u8> {
    /// Most of a figure is blank, and is skipped in strips of this many pixels.
    const STRIP: usize = 16;
    let row_bytes = 3 * width * factor;
    let blank = vec![u8::MAX; 3 * STRIP * factor];
    let mut averaged = vec![u8::MAX; pixels.len() / (factor * factor)];
    let bands = pixels.chunks_exact(row_bytes * factor);
    for (rows, row) in bands.zip(averaged.chunks_exact_mut(3 * width)) {
        for (index, strip) in row.chunks_mut(3 * STRIP).enumerate() {
            let (start, length) = (index * blank.len(), strip.len() * factor);
            let parts = || {
                rows.chunks_exact(row_bytes)
                    .map(|row| &row[start..start + length])
            };
            if parts().any(|part| part != &blank[..length]) {
                let mut sums = [0; 3 * STRIP];
                parts().for_each(|part| add_squares(&mut sums, part, factor));
                for (value, sum) in strip.iter_mut().zip(sums) {
                    *value = (sum / (factor * factor)) as u8;
                }
            }
        }
    }
    averaged
}

/// Adds each run of `factor` RGB pixels in `row` to one pixel of `sums`.
fn add_squares(sums: &mut [usize], row: &[u8], factor: usize) {
    for (index, &[red, green, blue]) in row.as_chunks().0.iter().enumerate() {
        let at = index / factor * 3;
        sums[at] += red as usize;
        sums[at + 1] += green as usize;
        sums[at + 2] += blue as usize;
    }
}

fn encode(pixels: &[u8], size: (u32, u32), dpi: u32) -> Result<Vec<u8>, png::EncodingError> {
    let per_metre = (f64::from(dpi) * INCHES_PER_METRE).round() as u32;
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, size.0, size.1);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_deflate_compression(png::DeflateCompression::Level(3));
    encoder.set_filter(png::Filter::Up);
    encoder.set_pixel_dims(Some(png::PixelDimensions {
        xppu: per_metre,
        yppu: per_metre,
        unit: png::Unit::Meter,
    }));
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels)?;
    writer.finish()?;
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn squares_are_averaged_channel_by_channel() {
        let mut pixels = vec![u8::MAX; 3 * 2 * 17 * 2];
        let last = pixels.len() - 3;
        pixels[last..].copy_from_slice(&[55, 155, 255]);
        let averaged = average_down(&pixels, 17, 2);
        assert_eq!(averaged[45..], [255, 255, 255, 205, 230, 255]);
    }
}
