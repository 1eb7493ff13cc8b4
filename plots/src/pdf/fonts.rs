//! Embedding the part of a font that a picture uses.

use ab_glyph::Font;
use overlaysim_traces::digest;
use pdf_writer::types::{CidFontType, FontFlags, SystemInfo, UnicodeCmap};
use pdf_writer::{Filter, Name, Pdf, Rect, Ref, Str};
use subsetter::GlyphRemapper;

use super::{GLYPH_UNITS, compressed};
use crate::font::{Face, Glyph};

const IDENTITY: SystemInfo<'static> = SystemInfo {
    registry: Str(b"Adobe"),
    ordering: Str(b"Identity"),
    supplement: 0,
};
/// A font's descriptor must have these, though a viewer needs neither for an embedded one.
const USUAL_CAP_HEIGHT: f32 = 730.0;
const USUAL_STEM: f32 = 80.0;
/// A subset's name begins with this many capitals, which tell it from other subsets.
const TAG_LETTERS: usize = 6;

pub(super) struct Subset {
    pub face: &'static Face,
    /// Each once.
    glyphs: Vec<Glyph>,
    codes: GlyphRemapper,
    program: Vec<u8>,
}

impl Subset {
    /// One for each font of `glyphs`, but for those that cannot be cut down, such as variable ones.
    pub fn of_each_font(glyphs: &[&Glyph]) -> Vec<Self> {
        let mut faces: Vec<&'static Face> = Vec::new();
        for glyph in glyphs {
            if !faces.iter().any(|face| glyph.is_in(face)) {
                faces.push(glyph.face);
            }
        }
        let subset = |face| Self::new(face, glyphs);
        faces.into_iter().filter_map(subset).collect()
    }

    fn new(face: &'static Face, all: &[&Glyph]) -> Option<Self> {
        let own = all.iter().filter(|glyph| glyph.is_in(face));
        let mut glyphs: Vec<Glyph> = own.map(|&&glyph| glyph).collect();
        glyphs.sort_by_key(|glyph| glyph.id);
        glyphs.dedup_by_key(|glyph| glyph.id);
        let ids = Vec::from_iter(glyphs.iter().map(|glyph| glyph.id.0));
        let codes = GlyphRemapper::new_from_glyphs(&ids);
        Some(Self {
            program: subsetter::subset(face.bytes, face.index, &codes).ok()?,
            face,
            glyphs,
            codes,
        })
    }

    pub fn code(&self, glyph: &Glyph) -> u16 {
        self.codes
            .get(glyph.id.0)
            .expect("every glyph is in the subset")
    }

    fn name(&self) -> String {
        let digits = digest(&self.program).into_bytes().into_iter();
        let tag = digits
            .take(TAG_LETTERS)
            .map(|digit| char::from(b'A' + digit % 26));
        format!("{}+{}", String::from_iter(tag), self.face.post_script_name)
    }

    /// Adds its objects to `pdf`, and returns the one that a page refers to.
    pub fn embed(&self, pdf: &mut Pdf, next: &mut Ref) -> Ref {
        let [font, descendant, descriptor, characters, file] = [(); 5].map(|()| next.bump());
        let (name, is_cff) = (self.name(), self.program.starts_with(b"OTTO"));
        let name = Name(name.as_bytes());
        pdf.type0_font(font)
            .base_font(name)
            .encoding_predefined(Name(b"Identity-H"))
            .descendant_font(descendant)
            .to_unicode(characters);

        let mut glyphs = pdf.cid_font(descendant);
        glyphs
            .base_font(name)
            .system_info(IDENTITY)
            .font_descriptor(descriptor);
        match is_cff {
            true => glyphs.subtype(CidFontType::Type0),
            false => glyphs
                .subtype(CidFontType::Type2)
                .cid_to_gid_map_predefined(Name(b"Identity")),
        };
        let (mut widths, mut meanings) =
            (glyphs.widths(), UnicodeCmap::new(Name(b"Text"), IDENTITY));
        for glyph in &self.glyphs {
            widths.consecutive(self.code(glyph), [(glyph.advance * GLYPH_UNITS) as f32]);
            meanings.pair(self.code(glyph), glyph.character);
        }
        drop(widths);
        drop(glyphs);
        pdf.cmap(characters, &meanings.finish());

        let program = compressed(cff_table(&self.program).unwrap_or(&self.program));
        let mut stream = pdf.stream(file, &program);
        stream.filter(Filter::FlateDecode);
        match is_cff {
            true => stream.pair(Name(b"Subtype"), Name(b"CIDFontType0C")),
            false => stream.pair(Name(b"Length1"), self.program.len() as i32),
        };
        drop(stream);

        let font_units = |length| (self.face.ems(length) * GLYPH_UNITS) as f32;
        let ascent = font_units(self.face.font.ascent_unscaled());
        let descent = font_units(self.face.font.descent_unscaled());
        let widest = self
            .glyphs
            .iter()
            .map(|glyph| glyph.advance)
            .fold(1.0, f64::max);
        let mut facts = pdf.font_descriptor(descriptor);
        facts
            .name(name)
            .flags(FontFlags::SYMBOLIC)
            .bbox(Rect::new(
                0.0,
                descent,
                (widest * GLYPH_UNITS) as f32,
                ascent,
            ))
            .italic_angle(0.0)
            .ascent(ascent)
            .descent(descent)
            .cap_height(USUAL_CAP_HEIGHT)
            .stem_v(USUAL_STEM);
        match is_cff {
            true => facts.font_file3(file),
            false => facts.font_file2(file),
        };
        font
    }
}

/// The outlines of an OpenType font, which a PDF 1.4 takes only without the rest.
fn cff_table(font: &[u8]) -> Option<&[u8]> {
    let tag = ttf_parser::Tag::from_bytes(b"CFF ");
    ttf_parser::RawFace::parse(font, 0).ok()?.table(tag)
}
