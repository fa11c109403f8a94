//! A digital hand gauge that sends its readings to a serial port of its own.

use super::link::{CharFormat, Handshake, LinkSettings, SerialParity};
use crate::shop::input::{TableReader, overwrite};
use crate::units::Units;

/// A make of gauge cable, which settles the port's settings and how a reading is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GaugeMake {
    Mitutoyo,
    Sylvac,
    UWave,
}

impl GaugeMake {
    pub const NAMES: &[(&str, GaugeMake)] =
        &[("mitutoyo", GaugeMake::Mitutoyo), ("sylvac", GaugeMake::Sylvac), ("u-wave", GaugeMake::UWave)];

    /// The settings of the cable's port. `given_baud` replaces the make's usual rate.
    pub fn link_settings(self, given_baud: Option<u32>) -> LinkSettings {
        let (baud, data_bits, parity, stop_bits) = match self {
            GaugeMake::Mitutoyo => (9600, 8, SerialParity::None, 1),
            GaugeMake::Sylvac => (4800, 7, SerialParity::Even, 2),
            GaugeMake::UWave => (57_600, 8, SerialParity::None, 1),
        };
        let format = CharFormat { data_bits, parity, stop_bits };
        let holds_rts_low = self == GaugeMake::Sylvac;
        let baud = given_baud.unwrap_or(baud);
        LinkSettings { baud, format, flow: Handshake::None, holds_rts_low, ..LinkSettings::default() }
    }
}

/// The keys under `[probe]` that describe a hand gauge.
#[derive(Clone, Debug, Default)]
pub struct GaugeSettings {
    pub make: Option<GaugeMake>,
    pub port: Option<String>,
    pub baud: Option<u32>,
    /// The units that the gauge is set to, for a cable that does not send them. If None, they must be the job's.
    pub units: Option<Units>,
}

impl GaugeSettings {
    pub(super) fn read_overrides(&mut self, table: &mut TableReader) {
        overwrite(&mut self.make, table.choice("gauge", GaugeMake::NAMES));
        overwrite(&mut self.port, table.path("gauge_port"));
        overwrite(&mut self.baud, table.whole_number("gauge_baud", 300..=1_000_000));
        overwrite(&mut self.units, table.parse_units_key("gauge_units"));
    }
}
