//! Listening to a hand gauge on its own port, for as long as a run lasts.

use super::{RunCommand, RunCommander, RunSetup};
use crate::link::gauge::{self, GaugeMessage};
use crate::link::port::Port;
use crate::link::{LineReader, Time};
use crate::shop::machine::GaugeMake;
use crate::units::Units;
use tokio::task::JoinHandle;

/// Starts to pass the gauge's readings to `run`. A port that does not open is only a warning, since sizes can be typed.
pub async fn start_listening(setup: &mut RunSetup, run: RunCommander) -> Option<JoinHandle<()>> {
    let settings = &setup.machine.probe.gauge;
    let address = settings.port.as_ref()?;
    if !setup.start_record.task.works_on_a_part() {
        return None;
    }
    let Some(make) = settings.make else {
        setup
            .warnings
            .push("`gauge_port` is not read, since `gauge` under [probe] does not name its make".into());
        return None;
    };
    match Port::open(address, &make.link_settings(settings.baud)).await {
        Ok(port) => Some(tokio::spawn(listen(port, make, settings.units, run))),
        Err(problem) => {
            setup
                .warnings
                .push(format!("the gauge is not read, so sizes must be typed: {}", problem.message));
            None
        }
    }
}

async fn listen(mut port: Port, make: GaugeMake, units: Option<Units>, run: RunCommander) {
    let mut reader = LineReader::default();
    while let Ok(bytes) = port.read().await {
        for line in reader.lines(Time::ZERO, &bytes) {
            let Some(mut message) = gauge::parse_line(make, &line) else { continue };
            if let GaugeMessage::Reading(figure) = &mut message {
                figure.units = figure.units.or(units);
            }
            run.send_command(RunCommand::GaugeSent(message));
        }
    }
    let closed = GaugeMessage::Fault("the gauge's port has closed, so sizes must be typed".into());
    run.send_command(RunCommand::GaugeSent(closed));
}
