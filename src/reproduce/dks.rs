//! The published experiments on DKS.

use super::Paper;

pub(super) fn papers() -> Vec<Paper> {
    Vec::new()
}
