//! Reading a scenario: its settings at every point of the sweep, its overlays and its figures.
//!
//! Everything is checked here, so that a fault is reported with its line before any run starts.

mod blame;
mod built_in;
mod classes;
mod document;
mod expand;
mod figures;
mod keys;
mod overlays;
mod resolved;
mod sweep;
#[cfg(test)]
mod tests;
mod wording;

use std::path::{Path, PathBuf};

use overlaysim_input::{InputError, Text, read_text};
use overlaysim_plots::{ChosenFont, FigureSpec};
use overlaysim_protocols::Registry;
use overlaysim_traces::SweptValue;
use toml::Table;

use self::blame::Sources;
pub(crate) use self::built_in::BuiltIn;
use self::document::Document;
pub(crate) use self::document::Override;
pub(crate) use self::figures::figures_in;
pub(crate) use self::overlays::NamedOverlay;
use self::sweep::{Axis, Choice};
pub(crate) use self::wording::advice;
use crate::settings::Settings;
use crate::simulation::Inputs;
use crate::workloads::LoadError;

const FIGURE: &str = "figure";
const FONT: &str = "font";
/// The folder at which the scenario's paths start, if it is not that of the file.
const DIRECTORY: &str = "directory";
const REPLICATIONS: &str = "replications";
/// The top-level keys that are not part of a run's [`Settings`].
const NOT_SETTINGS: [&str; 5] = [overlays::OVERLAY, sweep::SWEEP, FIGURE, FONT, DIRECTORY];

/// A scenario whose every value has been checked. The files that it names are yet to be read.
#[derive(Debug)]
pub(crate) struct Scenario {
    /// The combinations of the swept settings; at least one.
    pub(crate) points: Vec<Point>,
    /// Each point with each overlay and each combination of that overlay's swept parameters.
    pub(crate) cases: Vec<Case>,
    pub(crate) figures: Vec<FigureSpec>,
    /// The figures' font: a family, or an absolute path.
    pub(crate) font: Option<String>,
    axes: Vec<Axis>,
    directory: PathBuf,
    sources: Sources,
}

/// The settings that all overlays share at one point of the sweep.
#[derive(Debug)]
pub(crate) struct Point {
    /// With every default filled in, and absolute paths.
    pub(crate) settings: Settings,
    /// Which value each axis of the settings takes.
    choices: Vec<usize>,
}

/// What is run once for each replication.
#[derive(Debug)]
pub(crate) struct Case {
    /// Its place among the scenario's points.
    pub(crate) point: usize,
    /// There is none where flows run alone.
    pub(crate) overlay: Option<NamedOverlay>,
    /// The swept keys that bear on it.
    pub(crate) sweep: Vec<SweptValue>,
}

impl Scenario {
    /// Reads the file `name`, or else the built-in scenario of that name.
    pub(crate) fn open(
        name: &Path,
        overrides: &[Override],
        registry: &Registry,
    ) -> Result<Self, InputError> {
        let looks_like_a_path = name.extension().is_some() || name.components().count() > 1;
        let text = match BuiltIn::named(&name.to_string_lossy()) {
            Ok(built_in) if !name.is_file() => built_in.source(),
            Err(advice) if !name.exists() && !looks_like_a_path => {
                let cause = format!("is neither a file nor a built-in scenario; {advice}");
                return Err(InputError::new(name, None, cause));
            }
            _ => read_text(name)?,
        };
        Self::read(text, overrides, registry)
    }

    /// Reads a scenario, whose paths start at the folder of the text's file.
    pub(crate) fn read(
        text: Text,
        overrides: &[Override],
        registry: &Registry,
    ) -> Result<Self, InputError> {
        expand::expand(Document::read(text, overrides)?, registry)
    }

    /// What had to be guessed in decoding the file, and what is valid but surely not meant.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let mut warnings = self.sources.text.warnings().to_vec();
        warnings.extend(
            self.font
                .iter()
                .filter_map(|font| ChosenFont::find(font).err()),
        );
        let settings = self.points.iter().map(|point| &point.settings);
        warnings.extend(settings.flat_map(|settings| settings.warnings(self.has_peers())));
        warnings
    }

    fn has_peers(&self) -> bool {
        !self.sources.overlays.is_empty()
    }

    /// Reads and checks the files that the settings name at the `point`.
    pub(crate) fn load_inputs(&self, point: usize) -> Result<Inputs, InputError> {
        let loaded = Inputs::load(&self.points[point].settings, self.has_peers());
        loaded.map_err(|error| self.blame(point, error))
    }

    /// Says where the scenario or a file is at fault for an `error` at the `point`.
    pub(crate) fn blame(&self, point: usize, error: LoadError) -> InputError {
        let point = &self.points[point];
        match error {
            LoadError::Input(error) => error,
            LoadError::Invalid(fault) => {
                let axes = self.axes.iter().filter(|axis| !axis.is_of_overlays());
                let choices = axes.zip(&point.choices);
                let choices = choices.map(|(axis, &index)| Choice { axis, index });
                self.sources.blame(&fault, &choices.collect::<Vec<_>>())
            }
        }
    }
}

impl Point {
    /// The files that the settings name.
    pub(crate) fn paths(&self) -> Vec<PathBuf> {
        let mut settings = self.settings.clone();
        let paths = settings.paths_mut().into_iter();
        paths.map(|path| path.clone()).collect()
    }

    fn table(&self) -> Table {
        Table::try_from(&self.settings).expect("settings were read from TOML")
    }
}
