//! The command, driven as a user drives it.

mod bad_input;
mod broadcast;
mod built_in;
mod cautions;
mod classes;
mod commands;
mod compatibility;
mod desk;
mod figures;
#[cfg(unix)]
mod limits;
mod manual;
mod numbers;
#[cfg(unix)]
mod ownership;
mod resume;
#[cfg(unix)]
mod slurm;
mod sweeps;
