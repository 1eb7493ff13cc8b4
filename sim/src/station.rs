//! A host with what runs on it.

use crate::Application;
use crate::host::Host;

/// It fills three cache lines.
#[repr(align(64))]
pub(crate) struct Station {
    pub host: Host,
    pub application: Box<dyn Application>,
}
