//! `overlaysim list` and `overlaysim new`: what there is to choose from.

use overlaysim_protocols::{Kind, Registry};

use super::output::{columns, print};
use crate::reproduce;
use crate::scenario::BuiltIn;
use crate::study::Failure;

pub(super) fn list(registry: &Registry) -> Result<(), Failure> {
    let entry = |name: &str, summary: &str| vec![format!("  {name}"), summary.to_owned()];
    let overlays = registry.kinds().iter().map(describe);
    let overlays = overlays.collect::<Result<String, _>>()?;
    let scenarios = BuiltIn::ALL
        .iter()
        .map(|one| entry(one.name, one.summary()));
    let papers = reproduce::papers().into_iter();
    let papers = papers.map(|paper| entry(paper.name, paper.title));
    print(&format!(
        "Overlays, with their parameters and defaults:\n{overlays}\n\
         Built-in scenarios, for `run` and `new`:\n{}\nPapers, for `reproduce`:\n{}",
        columns(&scenarios.collect::<Vec<_>>()),
        columns(&papers.collect::<Vec<_>>()),
    ))
}

fn describe(kind: &Kind) -> Result<String, Failure> {
    let broken = |fault| Failure::Other(format!("{} refuses its own defaults: {fault}", kind.name));
    let defaults = kind.configure(toml::Table::new()).map_err(broken)?;
    let mut text = format!("\n  {}: {}\n", kind.name, kind.summary);
    text += &format!("    (workloads: {})\n", kind.served());
    for (key, value) in defaults.parameters() {
        text += &format!("    {key} = {value}\n");
    }
    Ok(text)
}

pub(super) fn new(name: &str) -> Result<(), Failure> {
    let unknown = |advice| Failure::input(name, format!("is not a built-in scenario; {advice}"));
    print(BuiltIn::named(name).map_err(unknown)?.text)
}
