//! `overlaysim topology`.

use std::path::PathBuf;

use overlaysim_underlay::UnderlayConfig;

use crate::study::Failure;
use crate::study::console::warn;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The topology file
    file: PathBuf,
}

pub(super) fn run(args: &Args) -> Result<(), Failure> {
    let blueprint = UnderlayConfig::from_file(&args.file).load()?;
    blueprint.warnings().iter().for_each(|text| warn(text));
    super::output::print(&format!("{} can be read\n", args.file.display()))
}
