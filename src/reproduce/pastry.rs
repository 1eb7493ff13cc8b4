//! The published experiments on Pastry.

use super::Paper;

pub(super) fn papers() -> Vec<Paper> {
    Vec::new()
}
