//! Plans of runs, and their results folders.
