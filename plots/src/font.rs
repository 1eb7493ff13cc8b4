//! The built-in font, and fitting text into a width.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef};
use plotters::style::{FontStyle, register_font};

use crate::picture::Lettering;

/// The name under which plotters knows the font. An SVG viewer that lacks the first family falls
/// back on one of nearly the same widths.
pub(crate) const FAMILY: &str = "DejaVu Sans Condensed, Helvetica, Arial, sans-serif";
const LINE_SPACING: f64 = 1.25;
/// The height of capitals and digits, in ems.
const CAP_HEIGHT: f64 = 0.73;

static FONT: LazyLock<FontRef<'static>> = LazyLock::new(|| {
    let bytes = dejavu::sans_condensed::regular();
    let registered = register_font(FAMILY, FontStyle::Normal, bytes);
    assert!(registered.is_ok(), "the built-in font is valid");
    FontRef::try_from_slice(bytes).expect("the built-in font is valid")
});

fn ems(font_units: f32) -> f64 {
    f64::from(font_units / FONT.units_per_em().expect("the built-in font is valid"))
}

/// From the highest ascender to the lowest descender, which is how plotters sizes bitmap text.
pub(crate) fn height_in_ems() -> f64 {
    ems(FONT.height_unscaled())
}

/// Each character with the offset of its left edge, and the width of them all, in ems.
pub(crate) fn set(text: &str) -> (Vec<(char, f64)>, f64) {
    let (mut placed, mut pen, mut previous) = (Vec::new(), 0.0, None);
    for character in text.chars() {
        let glyph = FONT.glyph_id(character);
        pen += previous.map_or(0.0, |previous| FONT.kern_unscaled(previous, glyph));
        placed.push((character, ems(pen + FONT.h_side_bearing_unscaled(glyph))));
        pen += FONT.h_advance_unscaled(glyph);
        previous = Some(glyph);
    }
    (placed, ems(pen))
}

/// `text` with a space for each character that XML does not allow.
pub(crate) fn printable(text: &str) -> String {
    let is_refused = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    text.replace(is_refused, " ")
}

impl Lettering {
    pub fn width(self, text: &str) -> f64 {
        set(text).1 * self.size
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
            used += ems(FONT.h_advance_unscaled(FONT.glyph_id(character))) * self.size;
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
