//! The `overlaysim` command, with the built-in overlays.

use std::process::ExitCode;

use overlaysim_protocols::Registry;

fn main() -> ExitCode {
    overlaysim::cli::main(Registry::default())
}
