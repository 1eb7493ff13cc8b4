//! The command, driven as a user drives it.

mod bad_input;
mod built_in;
mod commands;
mod desk;
mod resume;
mod sweeps;
