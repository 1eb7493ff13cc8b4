//! The command, driven as a user drives it.

mod bad_input;
mod built_in;
mod commands;
mod compatibility;
mod desk;
mod manual;
mod resume;
mod sweeps;
