//! Figures and the report, drawn from trace files.
//!
//! [`draw`] turns a results folder into its figures, as PNG, SVG, PDF and CSV, and `report.html`. A
//! [`FigureSpec`] asks for a figure besides the usual ones.
//!
//! ```
//! use overlaysim_plots::{FigureSpec, draw};
//!
//! # let folder = tempfile::tempdir()?;
//! # let results = folder.path();
//! # overlaysim_traces::Study::default().write_tables(results)?;
//! let mut wide = FigureSpec::default();
//! wide.metric = "hit_ratio".into();
//! wide.columns = 2;
//!
//! let drawn = draw(results, &[wide])?;
//! assert!(drawn.warnings.is_empty());
//! assert!(results.join("plots/hit_ratio_vs_time.png").exists());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod chart;
mod figure;
mod font;
mod frame;
mod latex;
mod layout;
mod legend;
mod marks;
mod network;
mod numbers;
mod page;
mod pdf;
mod picture;
mod render;
mod results;
mod scale;
mod sequence;
mod spec;
mod style;

pub use results::{Drawn, PlotError, draw};
pub use spec::FigureSpec;

// The parts of which the `overlaysim` command makes its other figures and tables. They may change
// in any release. A `Figure` of `Chart`s, or a `Network`, gives a `Picture`, which is saved or put
// on a `Page`.
#[doc(hidden)]
pub use {
    chart::{Axis, Chart, Point, Series},
    figure::Figure,
    font::ChosenFont,
    latex::table as latex_table,
    network::{Network, Node},
    page::Page,
    picture::{Picture, PrintSize, missing_glyphs},
    results::draw_on_threads,
    results::folder::{erase, has_figures, replace},
    results::labels::{describe_metric, metric_axis, overlay_name, percent, quantity},
    results::summary::Summary,
    results::unrecorded::is_figure,
};
