//! The `overlaysim` command, with the built-in overlays.

use std::process::ExitCode;

use overlaysim_protocols::Registry;

/// Large runs wait on memory. This allocator packs it closer, in huge pages where it may.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    overlaysim::cli::main(Registry::default())
}
