//! Trace files and statistics.
