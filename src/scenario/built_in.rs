//! The scenarios that ship inside the program: the files of `scripts/scenarios/`.

use overlaysim_input::{Text, nearest};

/// A scenario that can be named in place of a file.
#[derive(Debug, Clone, Copy)]
pub(crate) struct BuiltIn {
    pub(crate) name: &'static str,
    pub(crate) text: &'static str,
}

impl BuiltIn {
    /// The one that runs when none is named.
    pub(crate) const DEFAULT: &'static str = "default";
    /// All of them, by name.
    pub(crate) const ALL: &'static [Self] = &include!(concat!(env!("OUT_DIR"), "/built_in.rs"));

    /// The scenario called `name`, or else advice on what to try.
    pub(crate) fn named(name: &str) -> Result<Self, String> {
        let found = Self::ALL.iter().find(|known| known.name == name);
        let advice = || match nearest(name, Self::ALL.iter().map(|known| known.name)) {
            Some(close) => format!("did you mean `{close}`?"),
            None => "the command `list` shows them".to_owned(),
        };
        found.copied().ok_or_else(advice)
    }

    /// What its first comment line says.
    pub(crate) fn summary(self) -> &'static str {
        let comment = self.text.lines().next().and_then(|l| l.strip_prefix('#'));
        comment.unwrap_or_default().trim()
    }

    /// Its text, as if read from a file of its name.
    pub(crate) fn source(self) -> Text {
        Text::decode(self.name, self.text.into()).expect("a built-in scenario is plain text")
    }
}
