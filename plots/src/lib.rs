//! Figures and the report, drawn from trace files.
