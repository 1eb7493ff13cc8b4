//! The `overlaysim` command.
//!
//! A crate with an overlay of its own gets the whole command by passing [`main`] a registry to
//! which it has added that overlay with [`Registry::with`].
//!
//! ```no_run
//! use overlaysim::protocols::Registry;
//!
//! fn main() -> std::process::ExitCode {
//!     overlaysim::cli::main(Registry::default())
//! }
//! ```

mod closing_table;
mod list;
mod output;
mod reproduce;
mod results;
mod run;
mod topology;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use overlaysim_protocols::Registry;

use self::output::print;
use crate::study::Failure;
use crate::study::console::note;

/// The exit code for a fault in what the user gave. Any other failure gives 1.
const BAD_INPUT: u8 = 2;

/// A packet-level simulator for peer-to-peer overlays.
#[derive(Debug, Parser)]
#[command(name = "overlaysim", version)]
#[command(after_help = "Exit codes: 0 done, 2 bad input, 1 anything else.")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Run a scenario, or what is still missing of it, and write traces, tables and figures
    Run(run::Args),
    /// Check a scenario and its files, and print the planned runs with their memory
    Check(run::ScenarioArgs),
    /// Show the overlays with their parameters, the built-in scenarios and the papers
    List,
    /// Print a built-in scenario, to start from
    New {
        /// The scenario's name
        #[arg(default_value = crate::scenario::BuiltIn::DEFAULT)]
        name: String,
    },
    /// Rebuild the summary tables from the traces
    Analyze {
        /// A folder of results
        dir: PathBuf,
    },
    /// Draw the figures and the report again
    Plot {
        /// A folder of results
        dir: PathBuf,
    },
    /// Run a paper's experiments, and put our results beside the published ones
    Reproduce(reproduce::Args),
    /// Describe, export or draw a topology file
    Topology(topology::Args),
    /// Print a script that makes a shell complete this command
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    #[command(hide = true)]
    RunApart(run::TaskArgs),
    #[command(hide = true)]
    SlurmTask(run::TaskArgs),
    #[command(hide = true)]
    SlurmGather(run::SlurmGatherArgs),
}

/// Does what the process's arguments say, with the overlays of `registry`.
///
/// It prints its own errors, and returns the code for the process to exit with: 0 if all is done,
/// 2 for bad input, and 1 for anything else. A panic in an agent fails that run alone, and is
/// reported with the peer, the simulated time and a command that repeats it.
///
/// That command, Slurm's jobs and runs that need much of the memory start the program again, so it
/// should call this with the same registry each time, and take no arguments of its own.
#[must_use = "the process should exit with this code"]
pub fn main(registry: Registry) -> ExitCode {
    let arguments = match Arguments::try_parse() {
        Ok(arguments) => arguments,
        Err(message) => return show_usage(&message),
    };
    survive_file_size_limit();
    let Err(failure) = dispatch(arguments.command, &registry) else {
        return ExitCode::SUCCESS;
    };
    note(&format!("error: {failure}"));
    match failure {
        Failure::Input(_) => ExitCode::from(BAD_INPUT),
        Failure::Write(_) | Failure::Other(_) => ExitCode::FAILURE,
    }
}

/// Makes a write beyond `ulimit -f` fail like any other, where a signal would end the process.
fn survive_file_size_limit() {
    // Without the handler, the signal still says what happened.
    #[cfg(unix)]
    {
        static UNREAD: std::sync::atomic::AtomicBool = std::sync::atomic::AtomicBool::new(false);
        let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, &UNREAD);
    }
}

/// Prints the help, the version, or what is wrong with the arguments.
fn show_usage(message: &clap::Error) -> ExitCode {
    // The reader may have gone away.
    let _ = message.print();
    match message.use_stderr() {
        true => ExitCode::from(BAD_INPUT),
        false => ExitCode::SUCCESS,
    }
}

fn dispatch(command: Command, registry: &Registry) -> Result<(), Failure> {
    match command {
        Command::Run(args) => run::run(&args, registry),
        Command::Check(args) => run::check(&args, registry),
        Command::List => list::list(registry),
        Command::New { name } => list::new(&name),
        Command::Analyze { dir } => results::analyze(&dir),
        Command::Plot { dir } => results::plot(&dir),
        Command::Reproduce(args) => reproduce::run(&args, registry),
        Command::Topology(args) => topology::run(&args),
        Command::Completions { shell } => completions(shell),
        Command::RunApart(args) => run::run_apart(&args, registry),
        Command::SlurmTask(args) => run::slurm_task(&args, registry),
        Command::SlurmGather(args) => run::slurm_gather(&args),
    }
}

fn completions(shell: clap_complete::Shell) -> Result<(), Failure> {
    let mut command = Arguments::command();
    // A crate that adds an overlay gives the program its own name.
    let program = PathBuf::from(std::env::args_os().next().unwrap_or_default());
    let name = program.file_stem().and_then(|name| name.to_str());
    let name = name.unwrap_or(command.get_name()).to_owned();
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, name, &mut script);
    print(&String::from_utf8_lossy(&script))
}
