//! Figures and the report, drawn from trace files.
//!
//! [`draw`] turns a results folder into its figures and `report.html`. The parts it is made of are
//! public too: a [`Figure`] of [`Chart`]s or a [`Network`] gives a [`Picture`], which is saved as
//! PNG and SVG or put on a [`Page`]. The font is built in.
//!
//! ```
//! use overlaysim_plots::{Axis, Chart, Figure, Point, Series};
//!
//! let hops = [(1e3, 2.5), (1e4, 3.3), (1e5, 4.0)];
//! let points = hops.map(|(x, y)| Point::new(x, y).interval(Some((y - 0.1, y + 0.1))));
//! let (x, y) = (Axis::new("Peers").log(true), Axis::new("Mean hops").including(0.0));
//! let figure = Figure::new(Chart::new(x, y, [Series::joined("pastry", points)]));
//!
//! let dir = tempfile::tempdir()?;
//! figure.note("Bars: 95% intervals.").picture().save_both(&dir.path().join("hops"))?;
//! assert!(dir.path().join("hops.png").exists() && dir.path().join("hops.svg").exists());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod chart;
mod figure;
mod font;
mod frame;
mod layout;
mod legend;
mod marks;
mod network;
mod page;
mod picture;
mod render;
mod results;
mod scale;
mod spec;
mod style;

pub use chart::{Axis, Chart, Point, Series};
pub use figure::Figure;
pub use network::{Network, Node};
pub use page::Page;
pub use picture::{Picture, PrintSize};
pub use results::labels::{axis as metric_axis, describe as describe_metric, quantity};
pub use results::{PlotError, draw, erase};
pub use spec::{FigureSpec, metric_names};
