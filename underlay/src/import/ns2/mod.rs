//! The Tcl in which sgb2ns, BRITE and people describe a network to ns-2.

mod network;
mod script;
mod tcl;
mod variables;

use overlaysim_input::{InputError, Text};

use super::draft::Draft;
use script::Script;

pub(super) fn is_likely(text: &Text) -> bool {
    let has_link = |line: &str| line.contains("plex-link") && network::builds(line);
    text.as_str().contains("plex-link") && text.data_lines().any(|(_, line)| has_link(line))
}

pub(super) fn read(text: &Text) -> Result<Draft, InputError> {
    let network = Script::run(text).map_err(|(words, cause)| {
        let offset = words
            .as_ptr()
            .addr()
            .saturating_sub(text.as_str().as_ptr().addr());
        text.error(text.line_at(offset), cause)
    })?;
    Ok(network.into_draft())
}
