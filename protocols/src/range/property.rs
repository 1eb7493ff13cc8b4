//! The ontology for file description: fifteen properties.

use std::fmt;
use std::ops::Range;

use serde::{Deserialize, Serialize};

/// From nothing to 4 GiB.
const USUAL_SIZES: Range<i64> = 0..1 << 32;
/// From 1990 to 2030.
const USUAL_DATES: Range<i64> = 631_152_000..1_893_456_000;

/// Something that a description says about a file.
///
/// [`Size`](Self::Size) is a number of bytes, and the two dates are numbers of seconds since 1970
/// in UTC. The rest are text.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum Property {
    /// The file's name.
    Name,
    /// The work's title.
    Title,
    /// Document, video, image and so on.
    Type,
    /// Its genres.
    Category,
    /// Its length in bytes.
    Size,
    /// Its media type.
    Format,
    /// Who made it.
    Creator,
    /// Who changed it last.
    Modifier,
    /// When it was made.
    CreatedDate,
    /// When it was changed last.
    ModifiedDate,
    /// An account of it.
    Description,
    /// What it was derived from.
    Source,
    /// Related files.
    Relation,
    /// Its subjects.
    Keyword,
    /// The rights held in it.
    Rights,
}

impl Property {
    /// Every property, in the ontology's order.
    pub const ALL: &[Self] = &[
        Self::Name,
        Self::Title,
        Self::Type,
        Self::Category,
        Self::Size,
        Self::Format,
        Self::Creator,
        Self::Modifier,
        Self::CreatedDate,
        Self::ModifiedDate,
        Self::Description,
        Self::Source,
        Self::Relation,
        Self::Keyword,
        Self::Rights,
    ];

    /// Its name in scenarios, files and traces.
    pub fn name(self) -> &'static str {
        match self {
            Self::Name => "name",
            Self::Title => "title",
            Self::Type => "type",
            Self::Category => "category",
            Self::Size => "size",
            Self::Format => "format",
            Self::Creator => "creator",
            Self::Modifier => "modifier",
            Self::CreatedDate => "createdDate",
            Self::ModifiedDate => "modifiedDate",
            Self::Description => "description",
            Self::Source => "source",
            Self::Relation => "relation",
            Self::Keyword => "keyword",
            Self::Rights => "rights",
        }
    }

    /// Whether its values are numbers or dates, so that a search can name a range of them.
    pub fn is_ranged(self) -> bool {
        matches!(self, Self::Size | Self::CreatedDate | Self::ModifiedDate)
    }

    /// Where its values usually lie, for an index to start from: sizes up to 4 GiB, and dates from
    /// 1990 to 2030. Other values are valid too. For text it is the span of a 64-bit hash.
    pub fn domain(self) -> Range<i64> {
        match self {
            Self::Size => USUAL_SIZES,
            Self::CreatedDate | Self::ModifiedDate => USUAL_DATES,
            _ => i64::MIN..i64::MAX,
        }
    }
}

impl fmt::Display for Property {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(self.name())
    }
}
