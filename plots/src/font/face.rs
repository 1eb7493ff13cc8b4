//! The fonts: the one that the user chose, the built-in one, and those installed on the machine.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{LazyLock, Mutex};

use ab_glyph::{Font, FontRef};
use fontdb::{Database, FaceInfo, ID, Stretch, Style, Weight};
use overlaysim_input::{nearest, quoted};

const FILE_ENDINGS: [&str; 4] = ["ttf", "otf", "ttc", "otc"];

/// A font. One that has been loaded stays for as long as the program runs.
#[derive(Debug)]
pub(crate) struct Face {
    pub family: String,
    pub post_script_name: String,
    pub bytes: &'static [u8],
    /// Its place in `bytes`, which may be a collection.
    pub index: u32,
    pub font: FontRef<'static>,
}

impl Face {
    pub fn ems(&self, font_units: f32) -> f64 {
        f64::from(font_units / self.font.units_per_em().unwrap_or(1_000.0))
    }

    fn load(fonts: &Database, info: &FaceInfo) -> Option<&'static Self> {
        let bytes: &'static [u8] = fonts
            .with_face_data(info.id, |bytes, _| bytes.to_vec())?
            .leak();
        Some(Box::leak(Box::new(Self {
            family: info.families.first()?.0.clone(),
            post_script_name: info.post_script_name.clone(),
            bytes,
            index: info.index,
            font: FontRef::try_from_slice_and_index(bytes, info.index).ok()?,
        })))
    }
}

pub(crate) static BUILT_IN: LazyLock<Face> = LazyLock::new(|| {
    let bytes = dejavu::sans_condensed::regular();
    Face {
        family: "DejaVu Sans Condensed".into(),
        post_script_name: "DejaVuSansCondensed".into(),
        bytes,
        index: 0,
        font: FontRef::try_from_slice(bytes).expect("the built-in font is valid"),
    }
});

/// Fonts of coloured bitmaps have glyphs, but no outlines.
fn draws(font: &FontRef<'_>, character: char) -> bool {
    let glyph = font.glyph_id(character);
    glyph.0 != 0 && (character.is_whitespace() || font.outline(glyph).is_some())
}

/// The faces of `fonts`, with those first that look most like the built-in one.
fn plainest_first(fonts: &Database) -> Vec<&FaceInfo> {
    let mut faces = Vec::from_iter(fonts.faces());
    faces.sort_by_key(|face| {
        let name = &face.post_script_name;
        let is_sans = name.contains("Sans") || name.contains("Gothic");
        (
            face.style != Style::Normal,
            face.weight.0.abs_diff(Weight::NORMAL.0),
            !is_sans,
            face.monospaced || name.contains("Mono"),
            face.stretch != Stretch::Normal,
            // One font for all of Chinese, Japanese and Korean keeps a name of one piece.
            !name.contains("CJK"),
            name,
        )
    });
    faces
}

/// The machine's fonts, which are looked at only if one is needed.
#[derive(Default)]
struct Installed {
    fonts: Database,
    loaded: BTreeMap<ID, Option<&'static Face>>,
    by_character: BTreeMap<char, Option<&'static Face>>,
}

static INSTALLED: LazyLock<Mutex<Installed>> = LazyLock::new(|| {
    let mut installed = Installed::default();
    installed.fonts.load_system_fonts();
    Mutex::new(installed)
});

impl Installed {
    fn with<T>(look: impl FnOnce(&mut Self) -> T) -> T {
        look(&mut INSTALLED.lock().expect("no look at the fonts has panicked"))
    }

    fn first(&mut self, suits: impl Fn(&Database, &FaceInfo) -> bool) -> Option<&'static Face> {
        let fonts = &self.fonts;
        let info = plainest_first(fonts)
            .into_iter()
            .find(|info| suits(fonts, info))?;
        *self
            .loaded
            .entry(info.id)
            .or_insert_with(|| Face::load(fonts, info))
    }

    fn for_character(&mut self, character: char) -> Option<&'static Face> {
        if let Some(&known) = self.by_character.get(&character) {
            return known;
        }
        let has_it = |bytes: &[u8], index| {
            FontRef::try_from_slice_and_index(bytes, index)
                .is_ok_and(|font| draws(&font, character))
        };
        let found = self.first(|fonts, info| fonts.with_face_data(info.id, has_it) == Some(true));
        self.by_character.insert(character, found);
        found
    }

    fn named(&mut self, name: &str) -> Result<&'static Face, String> {
        let is_named = |_: &Database, info: &FaceInfo| {
            let mut families = info.families.iter();
            families.any(|(family, _)| family.eq_ignore_ascii_case(name))
        };
        self.first(is_named).ok_or_else(|| {
            let families = self.fonts.faces().flat_map(|info| &info.families);
            let near = nearest(name, families.map(|(family, _)| family.as_str()));
            let hint = near.map(|near| format!(" (did you mean {}?)", quoted(near)));
            format!("is not installed{}", hint.unwrap_or_default())
        })
    }
}

thread_local! {
    static CHOSEN: Cell<Option<&'static Face>> = const { Cell::new(None) };
}

/// The first font that has `character`, if any has.
pub(super) fn for_character(character: char) -> Option<&'static Face> {
    match CHOSEN.get() {
        Some(chosen) if draws(&chosen.font, character) => Some(chosen),
        _ if BUILT_IN.font.glyph_id(character).0 != 0 => Some(&BUILT_IN),
        _ => Installed::with(|installed| installed.for_character(character)),
    }
}

/// A font to set figures in, wherever it has the character.
#[derive(Debug, Clone, Copy)]
pub struct ChosenFont(&'static Face);

impl ChosenFont {
    /// Whether `name` is that of a file, and not of a family.
    pub fn is_file(name: &str) -> bool {
        let ending = Path::new(name).extension().unwrap_or_default();
        FILE_ENDINGS
            .iter()
            .any(|known| ending.eq_ignore_ascii_case(known))
    }

    /// The font of an installed family or of a file, or else a warning.
    pub fn find(name: &str) -> Result<Self, String> {
        let found = match Self::is_file(name) {
            true => read(Path::new(name)),
            false if name.eq_ignore_ascii_case(&BUILT_IN.family) => Ok(&*BUILT_IN),
            false => Installed::with(|installed| installed.named(name)),
        };
        let found = found.and_then(|face| {
            let mut characters = face.font.codepoint_ids().map(|(_, character)| character);
            match characters.any(|c| !c.is_whitespace() && draws(&face.font, c)) {
                true => Ok(face),
                false => Err("has no outlines that can be read".to_owned()),
            }
        });
        let warning = |cause| format!("the font \"{name}\" {cause}, so figures do without it");
        found.map(Self).map_err(warning)
    }

    /// Uses it in the figures that `lay_out` makes on this thread.
    pub fn during<T>(self, lay_out: impl FnOnce() -> T) -> T {
        let before = CHOSEN.replace(Some(self.0));
        let made = lay_out();
        CHOSEN.set(before);
        made
    }
}

fn read(path: &Path) -> Result<&'static Face, String> {
    let mut fonts = Database::new();
    if !path.is_file() {
        return Err("is not a file".to_owned());
    }
    let loaded = fonts.load_font_file(path);
    loaded.map_err(|error| format!("cannot be read ({error})"))?;
    let first = plainest_first(&fonts).into_iter().next();
    let face = first.and_then(|info| Face::load(&fonts, info));
    face.ok_or_else(|| "is not a TrueType or OpenType font".to_owned())
}
