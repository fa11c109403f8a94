//! The task that calibrates the probe in a ring gauge.

use super::calibrated_machine;
use crate::cam::measure::axes::MIN_SCALE_BASE_MM;
use crate::records::event::TaskKind;
use crate::run::{self, RingGauge};
use crate::shop::input::Problem;
use crate::shop::machine::{CalibrationTrust, Probe};
use crate::task::prepared::new_run_id;
use crate::task::{Connection, Preview, Task};
use crate::units::{Depth, Units};

impl Task {
    pub fn calibrate(ring: RingGauge, units: Units, connection: &Connection) -> Result<Task, Problem> {
        let machine = connection.machine.clone();
        let (probe, ball) = (&machine.probe, machine.probe.stylus.radius());
        if !machine.uses_own_probing_moves() {
            return Err(Problem::new("nccell does not read this machine's probe itself")
                .help("calibrate it with its maker's own cycles"));
        }
        if ring.bore.corner_radius - ball < probe.back_off + 1.0 || ring.z.depth() < Depth(ball + 0.25) {
            let stylus = units.length(2.0 * ball);
            return Err(Problem::new(format!("the {stylus} stylus does not fit that ring at that depth")));
        }
        let before = calibrated_machine(connection).0.probe;
        if ring.is_second {
            check_second_ring(ring, &before, units)?;
        }
        let mut copy = machine.clone();
        if !ring.is_centered {
            copy.probe.offset = before.offset;
        }
        let script = move |run| run::calibration_script(copy.clone(), units, ring, before.clone(), run);
        let preview = Preview::from_script("calibration", units, &machine, script(0))?;
        let task = Task::from_script(TaskKind::Calibrate, preview, machine, move || script(new_run_id()));
        Ok(task.with_calibration())
    }
}

/// Checks that `ring` can be compared with the ring of the calibration that the probe has now.
fn check_second_ring(ring: RingGauge, before: &Probe, units: Units) -> Result<(), Problem> {
    let trusted = before.calibrated.as_ref().filter(|known| known.trust == CalibrationTrust::Full);
    let Some(first) = trusted.and_then(|known| known.ring.diameter) else {
        return Err(Problem::new("a second ring needs a fresh calibration in a first one")
            .help("calibrate in the other ring now, without --second-ring"));
    };
    if (ring.bore.size().x - first).abs() < MIN_SCALE_BASE_MM {
        let [first, least] = [first, MIN_SCALE_BASE_MM].map(|mm| units.length(mm));
        return Err(Problem::new(format!(
            "that ring is too near the first one's {first} to show the axes' scale"
        ))
        .help(format!("use one that differs by {least} or more")));
    }
    Ok(())
}
