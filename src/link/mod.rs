//! The protocols that carry blocks to a control. They do no I/O and read no clock; `port` does the I/O.

pub mod adapter;
pub mod gauge;
pub mod grbl;
mod line_reader;
pub mod linuxcnc;
mod pacing;
pub mod port;
pub mod serial;
mod tape;
mod telnet;
pub mod xmodem;

use crate::control::Interface;
use crate::geometry::Point3;
use crate::records::halt::Halt;
use crate::records::zero::KnownZero;
use crate::shop::machine::{Handshake, Machine};
pub use line_reader::LineReader;
pub use tape::{DC1, DC2, DC3, DC4};

/// The time since the run began.
pub type Time = std::time::Duration;

pub fn earliest(times: impl IntoIterator<Item = Option<Time>>) -> Option<Time> {
    times.into_iter().flatten().min()
}

/// Something that a protocol has to tell the run.
#[derive(Clone, Debug, PartialEq)]
pub enum LinkNotice {
    PrintedLine(String),
    Warning(String),
    /// Where a probing move stopped, in work coordinates.
    Probed(Point3),
    /// The changed record of Grbl's work zero, to be saved for the next run.
    ZeroRecord(KnownZero),
    /// The text of a program, to be written to a file that the control can open.
    ProgramFile(String),
    /// The operator has ended a feed hold with the machine's own Cycle Start.
    HoldEnded,
    Failed(Halt),
}

/// Why a control is paused, waiting for a Cycle Start that the PC can give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PauseCause {
    ProgramStop,
    PanelHold,
}

/// What a link is doing, as the screen shows it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum LinkState {
    #[default]
    Idle,
    Waiting(&'static str),
    Sending,
    /// The control has the whole program, and is running it.
    Running,
    ControlHolding(&'static str),
    /// The operator has given a hold at the PC.
    Held,
}

impl std::fmt::Display for LinkState {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            LinkState::Idle => write!(f, "nothing to send"),
            LinkState::Waiting(what) => write!(f, "waiting for {what}"),
            LinkState::Sending => write!(f, "sending"),
            LinkState::Running => write!(f, "running"),
            LinkState::ControlHolding(how) => write!(f, "control holding ({how})"),
            LinkState::Held => write!(f, "held by you"),
        }
    }
}

/// What a link knows of whether its programs have reached a control.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProgramDelivery {
    /// The control has answered, or there is no answer to wait for.
    Confirmed,
    /// The control has sent nothing back, but the machine file says not to wait for its DC1.
    Assumed,
    /// A program was sent with no DC1 to ask for it, and nothing has come back: the cable may be unplugged.
    Unconfirmed,
}

/// What M3 and M5 switch on a machine: a spindle, or a laser.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ToolHead {
    #[default]
    Spindle,
    Laser,
}

/// One protocol for sending programs to a control. The caller passes in received bytes and polls for bytes to send.
pub trait Protocol {
    fn receive(&mut self, now: Time, bytes: &[u8]);
    fn set_cts(&mut self, _clear: bool) {}
    fn transmit(&mut self, now: Time) -> Vec<u8>;
    /// When `transmit` must be called again, if nothing arrives before.
    fn next_transmit_time(&self) -> Option<Time>;
    fn next_notice(&mut self) -> Option<LinkNotice>;

    fn begin(&mut self, now: Time);
    fn has_room(&self) -> bool;
    fn push(&mut self, block: &str);
    /// Queues `block` as `push` does, but only if the machine has this tool head, a spindle or a laser.
    fn push_if_tool_head_is(&mut self, head: ToolHead, block: &str) {
        if head == ToolHead::Spindle {
            self.push(block);
        }
    }
    /// Ends the program. With `may_stop_reading`, the control need not take the trailer after the last block.
    fn end(&mut self, may_stop_reading: bool);
    /// Gives the path at which the control finds the last `LinkNotice::ProgramFile`.
    fn set_file_path(&mut self, _path: &str) {}
    /// Why the control is paused, if it is waiting for `cycle_start`.
    fn pause_cause(&self) -> Option<PauseCause> {
        None
    }
    /// Starts or resumes the program, on a control that lets the PC do so.
    fn cycle_start(&mut self) {}
    /// Asks the control to report when it has run all that it was sent. `has_finished_all_blocks` is then true.
    fn request_completion_report(&mut self) {}
    /// Whether every block is sent and, where the protocol can tell, carried out.
    fn has_finished_all_blocks(&self) -> bool;
    fn hold(&mut self, held: bool);
    /// Says that cuts will depend on the coming touches, so the protocol asks for each report twice if it can.
    fn confirm_coming_touches(&mut self) {}
    /// Sends a real-time byte, such as a feed override, if the control accepts such bytes.
    fn send_realtime(&mut self, _byte: u8) {}
    /// Drops unsent blocks, and stops the machine if the protocol can. `has_finished_all_blocks` is true once done.
    fn abort(&mut self, now: Time);

    fn blocks_sent(&self) -> u64;
    fn delivery(&self) -> ProgramDelivery {
        ProgramDelivery::Confirmed
    }
    /// Says that a measurement or the operator has shown the program to be running.
    fn confirm_delivery(&mut self) {}
    fn state(&self) -> LinkState;
    /// Where the tool is in work coordinates, if the control reports it.
    fn position(&self) -> Option<Point3> {
        None
    }
    /// The means to jog, zero and change tools from the PC, if this link has them.
    fn manual_control(&mut self) -> Option<&mut dyn grbl::ManualControl> {
        None
    }
    /// Whether hold and abort stop the machine itself, and `has_finished_all_blocks` means that motion has ended.
    fn can_stop_machine(&self) -> bool {
        false
    }
    /// What the operator must do after an abort.
    fn abort_advice(&self) -> &'static str {
        "The machine runs on through what it was sent: stop it with Feed Hold and Reset, and raise the tool."
    }
    /// The halt for a machine that has come to rest without giving a probe reading that was due.
    fn missing_reading_halt(&self) -> Halt {
        let recovery = "Check the cable for noise, and Grbl's $13 and $10 settings.";
        Halt::failed("A probing move gave no usable position.", recovery)
    }
}

pub fn protocol_for(machine: &Machine) -> Box<dyn Protocol> {
    match (machine.control.abilities().interface, machine.link.flow) {
        (Interface::Grbl, _) => Box::new(grbl::GrblLink::new(machine.control.work_offset)),
        (Interface::Files, _) if machine.link.is_live => Box::new(linuxcnc::LinuxCncLink::default()),
        (_, Handshake::Xmodem) => Box::new(xmodem::XmodemSender::new(&machine.link)),
        _ => Box::new(tape::TapeLink::new(&machine.link, machine.control.abilities().always_sends_dc1)),
    }
}
