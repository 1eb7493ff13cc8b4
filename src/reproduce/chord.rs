//! The published experiments on Chord.

use super::Paper;

pub(super) fn papers() -> Vec<Paper> {
    Vec::new()
}
