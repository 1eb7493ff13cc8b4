//! Setting text in glyphs, and fitting it into a width.

mod face;

use ab_glyph::{Font, GlyphId};
use plotters::style::RGBColor;
use unicode_normalization::UnicodeNormalization;

pub use self::face::ChosenFont;
pub(crate) use self::face::{BUILT_IN, Face};

const LINE_SPACING: f64 = 1.25;
/// The height of capitals and digits, in ems.
const CAP_HEIGHT: f64 = 0.73;

/// A character in its place. Lengths are in ems.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Glyph {
    pub character: char,
    pub face: &'static Face,
    /// 0, which is an empty box, if no font has the character.
    pub id: GlyphId,
    /// From the start of the text.
    pub offset: f64,
    pub advance: f64,
}

impl Glyph {
    fn new(character: char) -> Self {
        let face = face::for_character(character).unwrap_or(&BUILT_IN);
        let id = face.font.glyph_id(character);
        Self {
            character,
            face,
            id,
            offset: 0.0,
            advance: face.ems(face.font.h_advance_unscaled(id)),
        }
    }

    pub fn is_in(&self, face: &Face) -> bool {
        std::ptr::eq(self.face, face)
    }

    pub fn end(&self) -> f64 {
        self.offset + self.advance
    }
}

/// The glyphs of `text`, kerned.
pub(crate) fn set(text: &str) -> Vec<Glyph> {
    let mut glyphs: Vec<Glyph> = Vec::new();
    for mut glyph in printable(text).chars().map(Glyph::new) {
        if let Some(last) = glyphs.last() {
            glyph.offset = last.end();
            if last.is_in(glyph.face) {
                glyph.offset += glyph
                    .face
                    .ems(glyph.face.font.kern_unscaled(last.id, glyph.id));
            }
        }
        glyphs.push(glyph);
    }
    glyphs
}

/// The width of `glyphs` in ems.
pub(crate) fn width(glyphs: &[Glyph]) -> f64 {
    glyphs.last().map_or(0.0, Glyph::end)
}

/// `text` with its accents and Korean syllables composed, since glyphs only stand side by side,
/// and with a space for each character that XML does not allow.
fn printable(text: &str) -> String {
    let is_refused = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    text.replace(is_refused, " ").nfc().collect()
}

/// The size and colour of a text.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Lettering {
    pub size: f64,
    pub colour: RGBColor,
}

impl Lettering {
    pub fn width(self, text: &str) -> f64 {
        width(&set(text)) * self.size
    }

    pub fn line_height(self) -> f64 {
        self.size * LINE_SPACING
    }

    pub fn cap_height(self) -> f64 {
        self.size * CAP_HEIGHT
    }

    /// The longest start of `text` that fits into `width`, and at least one character.
    fn fitting(self, text: &str, width: f64) -> &str {
        let mut used = 0.0;
        let overflows = |&(at, character): &(usize, char)| {
            used += self.width(character.encode_utf8(&mut [0; 4]));
            used > width && at > 0
        };
        let end = text.char_indices().find(overflows);
        &text[..end.map_or(text.len(), |(at, _)| at)]
    }

    /// `text`, with an ellipsis for its middle if it is wider than `width`. Names that are alike
    /// tend to differ at one end.
    pub fn shorten(self, text: &str, width: f64) -> String {
        if self.width(text) <= width {
            return text.to_owned();
        }
        let half = (width - self.width("…")) / 2.0;
        let backwards: String = text.chars().rev().collect();
        let end: String = self.fitting(&backwards, half).chars().rev().collect();
        format!("{}…{end}", self.fitting(text, half))
    }

    /// `text` in lines no wider than `width`, broken at a space or after a mark where possible.
    pub fn wrap(self, text: &str, width: f64) -> Vec<String> {
        let mut lines = Vec::new();
        let mut rest = text.trim();
        while !rest.is_empty() {
            let fits = self.fitting(rest, width);
            let is_gap = |&at: &usize| {
                let is_beside_equals = rest[..at].ends_with('=') || rest[at..].starts_with(" =");
                rest[at..].starts_with(' ') && !is_beside_equals
            };
            let starts = fits.char_indices().map(|(at, _)| at).chain([fits.len()]);
            let mark = || Some(fits.rfind([' ', '-', '_', '/'])? + 1);
            let gap = starts.rev().find(is_gap).or_else(mark);
            let end = gap
                .filter(|_| fits.len() < rest.len())
                .unwrap_or(fits.len());
            lines.push(rest[..end].trim_end().to_owned());
            rest = rest[end..].trim_start();
        }
        lines
    }
}

#[cfg(test)]
mod tests {
    use crate::style::LABEL;

    #[test]
    fn text_wraps_at_the_best_place_that_fits() {
        let wrap = |text, room| LABEL.wrap(text, LABEL.width(room) + 0.5);
        assert_eq!(wrap("one two six", "one two"), ["one two", "six"]);
        assert_eq!(wrap("With n = 250.", "With n = 2"), ["With", "n = 250."]);
        assert_eq!(wrap("push-all", "push-a"), ["push-", "all"]);
        assert_eq!(wrap("éé", ""), ["é", "é"]);
    }
}
