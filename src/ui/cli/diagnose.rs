//! The `ports` and `doctor` commands, which help to get a serial link working.

use super::headless::HeadlessUi;
use super::options::CommonOptions;
use super::{output, print_error, print_line};
use crate::link::adapter;
use crate::records::halt::RunOutcome;
use crate::shop::input::Problem;
use crate::shop::machine::is_built_in;
use crate::task::Connection;
use crate::task::doctor::{self, LinkTestUi};
use crate::text::printable;
use std::path::Path;
use std::time::Duration;

pub fn print_serial_ports(json: bool) -> Result<(), Problem> {
    let ports = adapter::list_ports()?;
    for (port, what) in &ports {
        let object = serde_json::json!({ "port": port, "description": what });
        print_line(if json { object.to_string() } else { printable(format!("{port}  {what}").trim()) });
    }
    if ports.is_empty() {
        print_error("No serial ports were found. Is the adapter plugged in?");
    }
    Ok(())
}

pub fn run_doctor_command(
    common: &CommonOptions,
    output: &Path,
    wait_seconds: u64,
) -> Result<RunOutcome, Problem> {
    if output.exists() {
        return Err(output::file_exists_problem(output, "machine"));
    }
    let wait = Duration::from_secs(wait_seconds);
    let mut connection = Connection { is_watched: false, ..common.connection()?.with_port_details() };
    let address = connection.address()?;
    let mut operator = HeadlessUi::new(common.json);
    operator.stall_timeout = Some(wait);
    if let Err(explanation) = doctor::test_link(&mut connection, &operator, wait)? {
        print_error(printable(&explanation));
        return Ok(RunOutcome::Failed);
    }
    let base = &connection.source;
    let extends = match (base.as_str(), is_built_in(base)) {
        ("emulator", _) if address.is_some() => "fanuc".into(),
        (_, true) => base.clone(),
        _ => std::path::absolute(base).map_or(base.clone(), |path| path.display().to_string()),
    };
    let text = doctor::machine_file_text(&extends, &connection.machine);
    if let Err(problem) = output::write_output(Some(output), text.as_bytes()) {
        print_error(format!("{problem}. It would have held:\n{text}"));
        return Ok(RunOutcome::Failed);
    }
    operator.report(&format!("Wrote {0}. Use it with --machine {0}.", output.display()));
    Ok(RunOutcome::Completed)
}
