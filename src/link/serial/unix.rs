//! Serial ports on Linux and macOS.

use super::{Hindrance, refusal};
use crate::shop::input::Problem;
use crate::shop::machine::{LinkSettings, SerialParity};
use serialport::{ClearBuffer, DataBits, ErrorKind, FlowControl, SerialPort, StopBits};
use std::io;
use tokio::io::AsyncWriteExt;
use tokio_serial::SerialStream;

/// An open tty or pty.
pub struct Serial(SerialStream);

impl Serial {
    pub fn open(path: &str, settings: &LinkSettings) -> Result<Serial, Problem> {
        let format = settings.format;
        let builder = tokio_serial::new(path, settings.baud)
            .data_bits(if format.data_bits == 7 { DataBits::Seven } else { DataBits::Eight })
            .stop_bits(if format.stop_bits == 2 { StopBits::Two } else { StopBits::One })
            .parity(match format.parity {
                SerialParity::None => serialport::Parity::None,
                SerialParity::Even => serialport::Parity::Even,
                SerialParity::Odd => serialport::Parity::Odd,
            })
            .flow_control(if settings.flow.uses_cts() { FlowControl::Hardware } else { FlowControl::None });
        let stream = SerialStream::open(&builder).map_err(|error| {
            let failure = match error.kind() {
                ErrorKind::Io(io::ErrorKind::PermissionDenied) => Hindrance::Forbidden,
                ErrorKind::NoDevice | ErrorKind::Io(io::ErrorKind::WouldBlock) => Hindrance::Busy,
                _ => Hindrance::Other,
            };
            refusal(path, error, failure)
        })?;
        let mut port = Serial(stream);
        port.raise_modem_lines(!settings.flow.uses_cts() && !settings.holds_rts_low);
        if settings.holds_rts_low {
            port.0.write_request_to_send(false).ok();
        }
        Ok(port)
    }

    /// Opens a pty. Returns both its ends, and the path of the second.
    pub fn pty() -> io::Result<(Serial, Serial, String)> {
        let (local, remote) = SerialStream::pair()?;
        let path = remote.name().unwrap_or_default();
        Ok((Serial(local), Serial(remote), path))
    }

    /// With DTR and RTS low, a control or a USB Grbl sends nothing. Errors are ignored, since a pty has neither line.
    fn raise_modem_lines(&mut self, with_rts: bool) {
        self.0.write_data_terminal_ready(true).ok();
        if with_rts {
            self.0.write_request_to_send(true).ok();
        }
    }

    pub async fn read(&mut self) -> io::Result<Vec<u8>> {
        super::read_some(&mut self.0).await
    }

    pub async fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0.write_all(bytes).await
    }

    pub fn is_plugged_in(&self) -> bool {
        self.0.bytes_to_read().is_ok()
    }

    pub fn set_baud(&mut self, baud: u32) -> io::Result<()> {
        self.0.set_baud_rate(baud)?;
        self.0.clear(ClearBuffer::Input)?;
        self.raise_modem_lines(true);
        Ok(())
    }

    pub fn cts(&mut self) -> Option<bool> {
        self.0.read_clear_to_send().ok()
    }

    pub async fn discard_output(&mut self) -> io::Result<()> {
        if self.0.bytes_to_write()? > 0 {
            self.0.clear(ClearBuffer::Output)?;
        }
        Ok(())
    }
}

/// Opens the tty so that DTR stays up when it is closed. The file must be held until the port itself is open.
pub fn keep_dtr_up(path: &str) -> io::Result<std::fs::File> {
    use rustix::termios::{ControlModes, LocalModes, OptionalActions, tcgetattr, tcsetattr};
    use std::os::unix::fs::OpenOptionsExt;
    let file =
        std::fs::File::options().read(true).custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY).open(path)?;
    let mut settings = tcgetattr(&file)?;
    settings.control_modes -= ControlModes::HUPCL;
    settings.local_modes -= LocalModes::ECHO;
    tcsetattr(&file, OptionalActions::Now, &settings)?;
    Ok(file)
}
