//! A host with what runs on it.

use crate::Application;
use crate::host::Host;

pub(crate) struct Station {
    pub host: Host,
    pub application: Box<dyn Application>,
}
