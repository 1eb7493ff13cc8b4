//! The published experiments on MagicSquare.

use super::Paper;

pub(super) fn papers() -> Vec<Paper> {
    Vec::new()
}
