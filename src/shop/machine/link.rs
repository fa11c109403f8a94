//! The `[link]` table of a machine file: the settings of the wire to a control.

use super::defaults::with_defaults;
use crate::shop::input::{Problem, TableReader, overwrite};
use std::fmt;
use std::time::Duration;

/// The parity bit of a serial character. Each kind has the value of its letter in a format such as "7E2".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum SerialParity {
    None = b'N',
    Even = b'E',
    Odd = b'O',
}

/// The format of a serial character, written as in "7E2".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CharFormat {
    pub data_bits: u8,
    pub parity: SerialParity,
    pub stop_bits: u8,
}

impl CharFormat {
    pub fn parse(text: &str) -> Option<CharFormat> {
        let [data @ b'7'..=b'8', letter, stop @ b'1'..=b'2'] = *text.trim().as_bytes() else { return None };
        let kinds = [SerialParity::None, SerialParity::Even, SerialParity::Odd];
        let parity = kinds.into_iter().find(|kind| *kind as u8 == letter.to_ascii_uppercase())?;
        Some(CharFormat { data_bits: data - b'0', parity, stop_bits: stop - b'0' })
    }
}

impl fmt::Display for CharFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}{}", self.data_bits, char::from(self.parity as u8), self.stop_bits)
    }
}

/// How a control tells the PC to stop and start sending.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Handshake {
    XonXoff,
    RtsCts,
    Both,
    Xmodem,
    None,
}

impl Handshake {
    pub const NAMES: &[(&str, Handshake)] = &[
        ("xon-xoff", Handshake::XonXoff),
        ("rts-cts", Handshake::RtsCts),
        ("both", Handshake::Both),
        ("xmodem", Handshake::Xmodem),
        ("none", Handshake::None),
    ];

    pub fn uses_dc_codes(self) -> bool {
        matches!(self, Handshake::XonXoff | Handshake::Both)
    }

    pub fn uses_cts(self) -> bool {
        matches!(self, Handshake::RtsCts | Handshake::Both)
    }
}

/// The baud rates that controls and serial adapters offer.
const USUAL_BAUDS: [u32; 27] = [
    50, 75, 100, 110, 134, 150, 200, 300, 600, 1200, 1800, 2400, 4800, 7200, 9600, 14_400, 19_200, 28_800,
    38_400, 56_000, 57_600, 76_800, 115_200, 128_000, 230_400, 256_000, 460_800,
];
/// A baud rate that is not in `USUAL_BAUDS` draws no warning if it is a multiple of one of these rates.
const HIGH_BAUD_BASE_RATES: [u32; 2] = [250_000, 460_800];

/// The delay that a serial adapter adds to bytes from the control, with advice on how to shorten it.
#[derive(Clone, Debug)]
pub struct AdapterLatency {
    pub time: Duration,
    pub remedy: String,
}

/// The delay that the USB bus and the PC's timer add to an adapter's latency.
const USB_FRAME_TIME: Duration = Duration::from_millis(1);
const DEFAULT_BYTES_IN_FLIGHT: u32 = 6;
/// How many bytes more than `in_flight` may still reach the control after it sends DC3 (stop). That usually makes nine
/// in all, and a Fanuc accepts ten.
const EXTRA_BYTES_AFTER_DC3: u32 = 3;

with_defaults! {
    /// The settings of the wire to a control.
    #[derive(Clone, Debug)]
    pub struct LinkSettings {
        pub port: Option<String>,
        /// With no port, run against the emulated control instead of refusing.
        pub emulated: bool,
        pub baud: u32 = 9600,
        pub format: CharFormat = CharFormat { data_bits: 7, parity: SerialParity::Even, stop_bits: 2 },
        pub flow: Handshake = Handshake::XonXoff,
        /// Whether to wait for the control's DC1 before sending. None leaves that to the family of control.
        pub wait_for_dc1: Option<bool>,
        /// How many NULs go before a program, and how many after.
        pub leader: u32,
        pub trailer: u32,
        pub end_of_block: &'static str = "\n",
        pub tv_check: bool,
        /// A `%` goes before and after each program.
        pub tape_marks: bool = true,
        pub line_delay: Duration,
        /// The most bytes that may have been written to the port and not yet transmitted.
        pub in_flight: u32 = DEFAULT_BYTES_IN_FLIGHT,
        /// The serial adapter's latency. None until the machine file or the adapter has given it.
        pub latency: Option<AdapterLatency>,
        /// True if the port is a `linuxcnc://` address, which connects to a running LinuxCNC.
        pub is_live: bool,
        /// RTS is kept low, for a gauge's cable that takes its power from between DTR and RTS.
        pub holds_rts_low: bool,
        /// The programs are written to a file that is run with no PC, so the control must make every decision.
        pub runs_without_pc: bool,
        /// The folder where nccell saves programs for the control to open. The next field is the control's path to it.
        pub folder: Option<String>,
        pub control_folder: Option<String>,
    }
}

pub(super) fn millis(ms: u32) -> Duration {
    Duration::from_millis(ms.into())
}

impl LinkSettings {
    pub const BLOCK_ENDS: &[(&str, &str)] =
        &[("lf", "\n"), ("cr-lf", "\r\n"), ("cr", "\r"), ("lf-cr-cr", "\n\r\r")];

    pub(super) fn read_overrides(&mut self, table: &mut TableReader) -> Result<(), Problem> {
        overwrite(&mut self.port, table.path("port"));
        overwrite(&mut self.folder, table.path("folder"));
        overwrite(&mut self.control_folder, table.text("control_folder"));
        overwrite(&mut self.emulated, table.flag("emulated"));
        overwrite(&mut self.baud, table.whole_number("baud", 50..=100_000_000));
        if let Some(text) = table.text("format") {
            let problem = || table.at("format").problem(format!("\"{text}\" is not a character format"));
            let help = "write data bits (7 or 8), parity (N, E or O) and stop bits (1 or 2), as in \"7E2\"";
            self.format = CharFormat::parse(&text).ok_or_else(|| problem().help(help))?;
        }
        overwrite(&mut self.flow, table.choice("flow", Handshake::NAMES));
        overwrite(&mut self.wait_for_dc1, table.flag("wait_for_dc1"));
        overwrite(&mut self.leader, table.whole_number("leader", 0..=1000));
        overwrite(&mut self.trailer, table.whole_number("trailer", 0..=1000));
        overwrite(&mut self.end_of_block, table.choice("end_of_block", Self::BLOCK_ENDS));
        overwrite(&mut self.tv_check, table.flag("tv_check"));
        overwrite(&mut self.tape_marks, table.flag("tape_marks"));
        overwrite(&mut self.line_delay, table.whole_number("line_delay_ms", 0..=10_000).map(millis));
        overwrite(&mut self.in_flight, table.whole_number("in_flight", 1..=4096));
        let latency = |ms: f64| AdapterLatency {
            time: Duration::from_secs_f64(ms / 1000.0),
            remedy: "lower the adapter's latency timer, and then `latency_ms`".into(),
        };
        overwrite(&mut self.latency, table.number("latency_ms", 0.0..=1000.0).map(latency));
        Ok(())
    }

    pub fn block_end_name(&self) -> &'static str {
        Self::BLOCK_ENDS.iter().find(|(_, bytes)| *bytes == self.end_of_block).map_or("lf", |(name, _)| name)
    }

    pub(super) fn baud_warning(&self) -> Option<String> {
        let baud = self.baud;
        let nearest = USUAL_BAUDS.into_iter().min_by_key(|usual| usual.abs_diff(baud))?;
        (nearest != baud && !HIGH_BAUD_BASE_RATES.iter().any(|step| baud.is_multiple_of(*step))).then(|| {
            format!("baud = {baud} is not a usual rate, and the nearest is {nearest}: check it against the control")
        })
    }

    /// Returns the most bytes that may follow a DC3 (stop), and the longest that a DC3 can take to arrive after a byte.
    /// None if a DC3 cannot be late. The adapter's latency is taken to be at least `least`.
    pub fn late_dc3_limits(&self, least: Duration) -> Option<(u32, Duration)> {
        let latency = self.latency.as_ref().map_or(least, |latency| latency.time.max(least));
        (self.flow.uses_dc_codes() && !latency.is_zero())
            .then(|| (self.max_bytes_after_dc3(), latency + USB_FRAME_TIME + self.byte_time()))
    }

    pub fn max_bytes_after_dc3(&self) -> u32 {
        self.in_flight.max(DEFAULT_BYTES_IN_FLIGHT) + EXTRA_BYTES_AFTER_DC3
    }

    /// The most bytes that may be written at once. If `in_flight` is set below its default, that is the limit.
    pub fn max_bytes_per_write(&self) -> u32 {
        if self.in_flight < DEFAULT_BYTES_IN_FLIGHT { self.in_flight } else { self.max_bytes_after_dc3() }
    }

    /// The average time for each character in a long stream, allowing for the pauses that latency forces.
    pub fn byte_time_with_pauses(&self) -> Duration {
        let Some((bytes, wait)) = self.late_dc3_limits(Duration::ZERO) else { return self.byte_time() };
        ((wait + self.byte_time()) / bytes).max(self.byte_time())
    }

    pub(super) fn latency_warning(&self) -> Option<String> {
        let AdapterLatency { time, remedy } = self.latency.as_ref()?;
        let share = 100.0 * self.byte_time().div_duration_f64(self.byte_time_with_pauses());
        let cause = format!("the control's DC3 may come {} ms late", time.as_millis().max(1));
        (share < 99.0)
            .then(|| format!("{cause}, so sending is slowed to {share:.0} % of the line rate: {remedy}"))
    }

    pub fn byte_time(&self) -> Duration {
        let CharFormat { data_bits, parity, stop_bits } = self.format;
        let bits = 1 + data_bits + u8::from(parity != SerialParity::None) + stop_bits;
        Duration::from_nanos((u64::from(bits) * 1_000_000_000).div_ceil(self.baud.into()))
    }
}
