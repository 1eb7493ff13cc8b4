//! The published experiments on Rosary.

use super::Paper;

pub(super) fn papers() -> Vec<Paper> {
    Vec::new()
}
