//! The `calibrate` command: probing a ring gauge, or adding to what the last calibration showed.

use super::options::{CommonOptions, flag_length, flag_problem};
use super::print_error;
use crate::records::halt::RunOutcome;
use crate::shop::input::Problem;
use crate::task::{self, LogsUser, Request, RingRequest};
use crate::text::printable;
use crate::ui::typed::{TypedLength, TypedPosition, diameter, parse_length, parse_position};
use clap::Args;

const RING_FLAGS: [&str; 6] = ["ring", "center", "depth", "diameter_only", "certificate", "second_ring"];

/// The arguments of `nccell calibrate`.
#[derive(Args)]
pub struct CalibrateArgs {
    /// The ring's certified diameter; an emulated one is 25 mm unless it is given
    #[arg(long, value_name = "DIAMETER", value_parser = diameter)]
    ring: Option<TypedLength>,
    /// The uncertainty that the ring's certificate gives for that diameter, as in 0.0008
    #[arg(long, value_name = "UNCERTAINTY", value_parser = parse_length)]
    certificate: Option<TypedLength>,
    /// The ring's centre in work coordinates
    #[arg(long, value_name = "X,Y", default_value = "0,0", value_parser = parse_position, allow_hyphen_values = true)]
    center: TypedPosition,
    /// How far below the ring's top the probe's tip goes; by default 0.25 in
    #[arg(long, value_parser = parse_length)]
    depth: Option<TypedLength>,
    /// The ring was not centred with an indicator, so leave the stylus's offset as it is
    #[arg(long)]
    diameter_only: bool,
    /// Compare this ring with the last one, which is of another size, and correct for the scale of the axes
    #[arg(long, requires = "ring")]
    second_ring: bool,
    /// Move nothing, and correct for the scale of the axes from this diameter, gauged by hand on the last part at 20 °C
    #[arg(long, value_name = "DIAMETER", value_parser = diameter, conflicts_with_all = RING_FLAGS)]
    gauged: Option<TypedLength>,
    /// Which hole or boss was gauged, if the part has several of that size
    #[arg(long, value_name = "NAME", requires = "gauged")]
    feature: Option<String>,
    /// Move nothing, and say that the calibration in force, though made on another PC, is this machine's
    #[arg(long, conflicts_with_all = RING_FLAGS, conflicts_with = "gauged")]
    same_machine: bool,
}

pub fn run_calibrate_command(args: CalibrateArgs, common: &CommonOptions) -> Result<RunOutcome, Problem> {
    let connection = common.connection()?;
    let units = connection.machine.units;
    let message = if let Some(gauged) = flag_length("gauged", args.gauged, units)? {
        task::record_gauged_scale(&connection, units.to_mm(gauged), args.feature.as_deref())?
    } else if args.same_machine {
        let date = task::confirm_same_machine(&connection)?.format("%Y-%m-%d");
        format!("The calibration of {date} now counts as this machine's.")
    } else {
        let ring = RingRequest {
            center: args.center.in_units(units).map_err(|cause| flag_problem("center", &cause))?,
            diameter: flag_length("ring", args.ring, units)?,
            depth: flag_length("depth", args.depth, units)?,
            is_centered_by_eye: args.diameter_only,
            certificate: args
                .certificate
                .map(|given| given.coordinate_in_units(units))
                .transpose()
                .map_err(|cause| flag_problem("certificate", &cause))?,
            is_second: args.second_ring,
        };
        return common.run_request(Request::calibration(ring, &connection)?);
    };
    common.remember_log_folder(&connection, LogsUser::CommandLineRun);
    print_error(printable(&message));
    Ok(RunOutcome::Completed)
}
