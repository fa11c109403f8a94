//! The options that every command accepts, and the reading of a flag's value.

use crate::shop::input::Problem;
use crate::ui::typed::TypedLength;
use crate::units::Units;
use clap::Args;
use std::path::PathBuf;

/// The options that every command accepts.
#[derive(Args)]
#[command(next_help_heading = "Common options")]
pub struct CommonOptions {
    /// A machine that was set up in the console, a machine file, or emulator (the default), worn, fanuc, haas, grbl,
    /// linuxcnc or vmc75. The console takes several
    #[arg(long, global = true, value_name = "NAME|FILE")]
    pub machine: Vec<String>,
    /// A serial device, tcp://HOST:PORT, rfc2217://HOST:PORT or linuxcnc://HOST:PORT
    #[arg(long, global = true, conflicts_with = "emulate")]
    pub port: Option<String>,
    /// The folder for logs; by default `logs` if that is here, or else the one that the console remembers.
    /// Calibrations and serials are kept beside it, in records-of-DIR
    #[arg(long, global = true, value_name = "DIR")]
    pub logs: Option<PathBuf>,
    /// Run against the machine's emulated control
    #[arg(long, global = true)]
    pub emulate: bool,
    /// Plain progress, with answers read from stdin; implied when stdout is not a terminal
    #[arg(long, global = true)]
    pub headless: bool,
    /// One JSON event a line on stdout; implies --headless
    #[arg(long, global = true)]
    pub json: bool,
    /// Answer prompts on an emulated control; refused on a real port
    #[arg(long, global = true)]
    pub yes: bool,
}

/// Parses a lot, a name or another label, without the spaces round it.
pub fn parse_label(text: &str) -> Result<String, &'static str> {
    if text.trim().is_empty() { Err("it is empty") } else { Ok(text.trim().into()) }
}

/// Converts an optional flag's length to `units`. An error names the flag.
pub fn flag_length(flag: &str, length: Option<TypedLength>, units: Units) -> Result<Option<f64>, Problem> {
    length.map(|length| length.in_units(units)).transpose().map_err(|cause| flag_problem(flag, &cause))
}

pub fn flag_problem(flag: &str, cause: &str) -> Problem {
    Problem::new(format!("--{flag}: {cause}"))
}
